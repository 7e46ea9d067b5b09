// Writes down the network's inputs at each position, so that training sees exactly what the coder will.

template <int Blocks>
struct RecordWriter {
    Neighbourhood<Blocks> near;
    Predictor<Blocks> predictor{near};
    int16_t* record;

    RecordWriter(const Strip& strip, int16_t* records) : near(strip), record(records) {}

    void begin_plane() { predictor.begin_plane(); }
    bool proceed() const { return true; }

    void operator()(const Entry* entry, const Entry* end, uint32_t shift) {
        for (; entry != end; ++entry)
            record[(entry->key + shift) / 2] = int16_t((entry->key & 1 ? -entry->raw : entry->raw) / 64);
    }

    void visit() {
        const int atoms = near.strip.atoms;
        int16_t *summaries = record + kSlots * atoms, *spread = summaries + kSummaries, *colour = spread + atoms;
        int16_t *own = colour + atoms, *activity = own + atoms;
        near.gather(*this);
        near.summarise(summaries);
        if (near.plane) near.predict_colour(summaries, colour);
        for (int k = 0; k < atoms; ++k) spread[k] = near.spread(k / 16)[k % 16], own[k] = near.codes[k];
        for (int i = 0; i < kActivities; ++i) activity[i] = int16_t(near.activity[i]);
        activity[kActivities] = predictor.run_class() >= 0;
        near.keep_all();
        record += record_size(atoms);
    }
};

// `records` starts as zeros: (planes, strip rows, columns, record size).
template <int Blocks>
void write_records(const Strip& strip, int16_t* records) {
    RecordWriter<Blocks> writer(strip, records);
    writer.near.walk(writer);
}
