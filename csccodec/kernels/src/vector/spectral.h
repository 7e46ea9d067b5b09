// Small complex matrices, one at each frequency. Numbers are interleaved (real, imaginary) floats.

// Four complex numbers times i.
CSC_INLINE F32 quarter_turn(F32 a) {
    return F32{a[1], a[0], a[3], a[2], a[5], a[4], a[7], a[6]} * F32{-1, 1, -1, 1, -1, 1, -1, 1};
}

template <int Vectors>
CSC_INLINE void product_columns(const float* vector, const float* matrix, size_t inputs, size_t pitch, float* out) {
    F32 real[Vectors] = {}, imaginary[Vectors] = {};
    for (size_t i = 0; i < inputs; ++i)
        for (int v = 0; v < Vectors; ++v) {
            const F32 entries = load<F32>(matrix + i * pitch + 8 * v);
            real[v] += entries * vector[2 * i];
            imaginary[v] += entries * vector[2 * i + 1];
        }
    for (int v = 0; v < Vectors; ++v) store(out + 8 * v, real[v] + quarter_turn(imaginary[v]));
}

// out[plane, f] = vectors[plane, f] @ matrices[f, :inputs]
void spectral_product(const float* vectors, const float* matrices, float* out, size_t planes, size_t frequencies,
                      size_t inputs, size_t matrix_rows, size_t outputs) {
    const size_t pitch = 2 * outputs;
    for (size_t f = 0; f < frequencies; ++f)
        for (size_t plane = 0; plane < planes; ++plane) {
            const float* vector = vectors + (plane * frequencies + f) * 2 * inputs;
            const float* matrix = matrices + f * matrix_rows * pitch;
            float* result = out + (plane * frequencies + f) * pitch;
            size_t j = 0;
            for (; j + 32 <= pitch; j += 32) product_columns<4>(vector, matrix + j, inputs, pitch, result + j);
            for (; j + 8 <= pitch; j += 8) product_columns<1>(vector, matrix + j, inputs, pitch, result + j);
            for (; j < pitch; j += 2) {
                result[j] = result[j + 1] = 0;
                for (size_t i = 0; i < inputs; ++i) {
                    const float* entry = matrix + i * pitch + j;
                    result[j] += vector[2 * i] * entry[0] - vector[2 * i + 1] * entry[1];
                    result[j + 1] += vector[2 * i] * entry[1] + vector[2 * i + 1] * entry[0];
                }
            }
        }
}

// Gauss-Jordan elimination, which needs no pivoting on positive definite matrices.
void solve_hermitian(const float* matrices, const float* sides, float* out, size_t frequencies, size_t order,
                     size_t columns) {
    const size_t pitch = (2 * (order + columns) + 7) / 8 * 8;
    std::vector<float> storage((order + 1) * pitch);
    float *rows = storage.data(), *turned = rows + order * pitch;
    for (size_t f = 0; f < frequencies; ++f) {
        for (size_t i = 0; i < order; ++i) {
            std::memcpy(rows + i * pitch, matrices + (f * order + i) * 2 * order, 8 * order);
            std::memcpy(rows + i * pitch + 2 * order, sides + (f * order + i) * 2 * columns, 8 * columns);
        }
        for (size_t p = 0; p < order; ++p) {
            float* pivot = rows + p * pitch;
            const size_t first = p / 4 * 8;
            const float inverse = 1 / pivot[2 * p];
            for (size_t j = first; j < pitch; j += 8) {
                store(pivot + j, load<F32>(pivot + j) * inverse);
                store(turned + j, quarter_turn(load<F32>(pivot + j)));
            }
            for (size_t i = 0; i < order; ++i) {
                if (i == p) continue;
                float* row = rows + i * pitch;
                const float real = row[2 * p], imaginary = row[2 * p + 1];
                for (size_t j = first; j < pitch; j += 8)
                    store(row + j,
                          load<F32>(row + j) - load<F32>(pivot + j) * real - load<F32>(turned + j) * imaginary);
            }
        }
        for (size_t i = 0; i < order; ++i)
            std::memcpy(out + (f * order + i) * 2 * columns, rows + i * pitch + 2 * order, 8 * columns);
    }
}
