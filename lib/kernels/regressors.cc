// The matrix whose row k holds the T/2-spaced samples from 2 k on, without building it.
#include "t2_samples.h"

namespace umid {
namespace {

class Regressors
{
public:
    Regressors(Array<Complex> t2_samples, Index rows, Index taps)
        : d_given(t2_samples), d_rows(rows), d_taps(taps)
    {
        if (rows < 1 || taps < 1 || t2_samples.size() < 2 * (rows - 1) + taps)
            throw py::value_error("there are too few samples for these rows and taps");
        lay_out();
    }

    Array<Complex> times_taps(Array<Complex> taps) const
    {
        require(taps, d_taps);
        Array<Complex> output(d_rows);
        filter(taps.data(), output.mutable_data());
        return output;
    }

    // The conjugate transpose times a value for each row.
    Array<Complex> correlated(Array<Complex> values) const
    {
        require(values, d_rows);
        Array<Complex> sums(d_taps);
        correlate([&](Index row) { return Lanes::of(values.data() + row, d_rows - row); },
                  sums.mutable_data());
        return sums;
    }

    // The conjugate transpose times the matrix, or times its conjugate. Two steps down a diagonal,
    // the sum has lost its first term and gained a last one.
    Array<std::complex<double>> gram(bool is_conjugated) const
    {
        Array<std::complex<double>> result({ d_taps, d_taps });
        auto gram = result.mutable_unchecked<2>();
        const auto term = [&](Index i, Index j) {
            const std::complex<double> left = d_given.data()[i], right = d_given.data()[j];
            return std::conj(left) * (is_conjugated ? std::conj(right) : right);
        };
        std::vector<Complex> column(d_taps);
        for (Index j = 0; j < d_taps; ++j) {
            const auto own = [&](Index row) {
                const Lanes values =
                    d_t2_samples.from(2 * row + j) * first_lanes(Vector{} + 1, d_rows - row);
                return is_conjugated ? values.conjugate() : values;
            };
            if (j < 2)
                correlate(own, column.data());
            for (Index i = j; i < d_taps; ++i) {
                gram(i, j) = j < 2 ? std::complex<double>(column[i])
                                   : gram(i - 2, j - 2) - term(i - 2, j - 2) +
                                         term(2 * d_rows + i - 2, 2 * d_rows + j - 2);
                gram(j, i) = is_conjugated ? gram(i, j) : std::conj(gram(i, j));
            }
        }
        return result;
    }

private:
    Array<Complex> d_given;
    T2Samples d_t2_samples;
    Index d_rows, d_taps;

    static void require(const Array<Complex>& values, Index count)
    {
        if (values.size() != count)
            throw py::value_error("the values do not match the matrix");
    }

    MULTIVERSIONED
    void lay_out()
    {
        d_t2_samples.resize(d_given.size());
        d_t2_samples.set(0, d_given.data(), d_given.size());
    }

    MULTIVERSIONED
    void filter(const Complex* taps, Complex* output) const
    {
        for (Index row = 0; row < d_rows; row += LANES)
            d_t2_samples.filtered(2 * row, taps, d_taps).put(output + row, d_rows - row);
    }

    template <typename Values>
    MULTIVERSIONED void correlate(Values values, Complex* sums) const
    {
        constexpr Index RUN = 4;
        std::vector<Lanes> totals(d_taps);
        for (Index row = 0; row < d_rows; row += RUN * LANES) {
            Lanes run[RUN];
            const Index count = std::min(RUN, (d_rows - row + LANES - 1) / LANES);
            for (Index i = 0; i < count; ++i)
                run[i] = values(row + i * LANES);
            for (Index tap = 0; tap < d_taps; ++tap) {
                Lanes sum = totals[tap];
                for (Index i = 0; i < count; ++i)
                    sum = sum + run[i] * d_t2_samples.from(2 * (row + i * LANES) + tap).conjugate();
                totals[tap] = sum;
            }
        }
        for (Index tap = 0; tap < d_taps; ++tap)
            sums[tap] = totals[tap].sum();
    }
};

} // namespace

void bind_regressors(py::module_& module)
{
    py::class_<Regressors>(module, "Regressors")
        .def(py::init<Array<Complex>, Index, Index>())
        .def("times", &Regressors::times_taps)
        .def("correlated", &Regressors::correlated)
        .def("gram", &Regressors::gram);
}

} // namespace umid
