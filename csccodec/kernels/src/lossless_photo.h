// The lossless model for photographs: each sample's distance from its prediction, in an adaptive Rice code.
#pragma once

#include "lossless_predictor.h"
#include "range_coder.h"

namespace csc::lossless {

// Orders the values 0..peak by their distance from a prediction.
class Ranking {
public:
    Ranking(int sixteenths, int peak)
        : nearest_((sixteenths + 8) >> 4),
          side_(sixteenths >= 16 * nearest_ ? 1 : -1),
          room_(std::min(nearest_, peak - nearest_)),
          open_side_(2 * nearest_ < peak ? 1 : -1) {}

    int rank(int value) const {
        const int offset = side_ * (value - nearest_), distance = std::abs(offset);
        return distance > room_ ? distance + room_ : 2 * distance - (offset > 0);
    }

    int value(int rank) const {
        if (rank > 2 * room_) return nearest_ + open_side_ * (rank - room_);
        return nearest_ + side_ * (rank & 1 ? (rank + 1) / 2 : -rank / 2);
    }

private:
    int nearest_, side_, room_, open_side_;
};

class PhotoModel {
public:
    explicit PhotoModel(const Strip& strip, const Strip* guide = nullptr)
        : strip_(strip), predictor_(strip, guide), contexts_(strip.channels * kScales * 2) {}

    // A decoder ignores `pixel`. Damaged data gives wrong samples, but never one above the peak.
    template <typename Coder>
    Pixel code(Coder& coder, const Neighbourhood& around, Pixel pixel) {
        Pixel coded = 0;
        for (int channel = 0; channel < strip_.channels; ++channel) {
            const Forecast forecast = predictor_.predict(around, channel);
            const Ranking ranking(forecast.sixteenths, strip_.peak);
            const int scale = log256(forecast.spread) / 64 - 16;
            const bool between = scale < 20 && (forecast.sixteenths + 4) & 8;
            Context& context = contexts_[(channel * kScales + scale) * 2 + between];
            const int low_bits = std::max(scale - 16, 0) / 4;
            const int rank = code_rank(coder, context, low_bits, ranking.rank(sample(pixel, channel)));
            const int value = ranking.value(std::min(rank, strip_.peak));
            predictor_.learn(around, channel, value);
            coded |= Pixel(value) << 16 * channel;
        }
        return coded;
    }

private:
    static constexpr int kScales = 88, kEscape = 24;

    struct Context {
        Counter more[kEscape], upper_half[4];
    };

    template <typename Coder>
    int code_rank(Coder& coder, Context& context, int low_bits, int rank) {
        int high = 0;
        while (high < kEscape && context.more[high].code(coder, rank >> low_bits > high)) ++high;
        if (high == kEscape) return code_plain(coder, bit_length(strip_.peak), rank);
        if (low_bits-- == 0) return high;
        high = 2 * high + context.upper_half[std::min(high, 3)].code(coder, rank >> low_bits & 1);
        return high << low_bits | code_plain(coder, low_bits, rank);
    }

    template <typename Coder>
    static int code_plain(Coder& coder, int bits, int value) {
        int coded = 0;
        while (bits-- > 0) coded = 2 * coded + coder.code(value >> bits & 1, kHalf);
        return coded;
    }

    Strip strip_;
    Predictor predictor_;
    std::vector<Context> contexts_;
};

}  // namespace csc::lossless
