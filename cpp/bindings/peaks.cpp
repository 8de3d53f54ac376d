// The local search for peaks. Each call takes a few peaks, so Python can end the search between.
#include "common.hpp"
#include "continuous/peak_search.hpp"

namespace lrgreedy::bindings {
namespace {

using Doubles = Contiguous<double>;

std::vector<Peak> peaks_of(const Doubles& rows) {
  require(rows.ndim() == 2 && rows.shape(1) == Peak::kParameters,
          "a peak is a row of five numbers");
  require(std::ranges::all_of(as_span(rows), [](double value) { return std::isfinite(value); }),
          "peaks must be finite");
  std::vector<Peak> peaks(rows.shape(0));
  for (Index j = 0; j < std::ssize(peaks); ++j)
    std::copy_n(rows.data(j, 0), Peak::kParameters, peaks[j].values.begin());
  return peaks;
}

/// Keeps alive the arrays that its search reads.
struct HeldSearch {
  HeldSearch(Doubles given_t, const Doubles& y, Doubles given_roots, const Doubles& model,
             bool has_line, double price, double beneath)
      : t(std::move(given_t)),
        roots(std::move(given_roots)),
        search(as_span(t), as_span(y), as_span(roots), model_of(model, has_line),
               {price, beneath}) {
    require(t.size() > 0 && y.size() == t.size() && roots.size() == t.size() &&
                std::ranges::is_sorted(as_span(t)),
            "t must ascend, with a value and a weight for each");
  }

  static PeakModel model_of(const Doubles& table, bool has_line) {
    const std::vector<Peak> rows = peaks_of(table);
    require(rows.size() == 4, "a model is the bounds, the usual values and their precisions");
    for (int p = 0; p < Peak::kParameters; ++p)
      require(rows[0].values[p] <= rows[1].values[p], "the bounds must be in order");
    return {rows[0].values, rows[1].values, rows[2].values, rows[3].values, has_line};
  }

  Index checked(Index number) const {
    require(number >= 0 && number < std::ssize(search.peaks()), "no such peak");
    return number;
  }

  Doubles t;
  Doubles roots;
  PeakSearch search;
};

Doubles rows_of(const HeldSearch& held) {
  const std::vector<Peak>& peaks = held.search.peaks();
  Doubles rows({std::ssize(peaks), Index{Peak::kParameters}});
  for (Index j = 0; j < std::ssize(peaks); ++j)
    std::ranges::copy(peaks[j].values, rows.mutable_data(j, 0));
  return rows;
}

Doubles peak_sum(const Doubles& t, const Doubles& rows, double reach) {
  Doubles out(t.size());
  const std::span<double> values(out.mutable_data(), t.size());
  std::ranges::fill(values, 0);
  for (const Peak& peak : peaks_of(rows)) add_profile(peak, 1, reach, as_span(t), values);
  return out;
}

}  // namespace

void bind_peaks(py::module_& module) {
  py::class_<HeldSearch>(module, "PeakSearch")
      .def(py::init<Doubles, const Doubles&, Doubles, const Doubles&, bool, double, double>())
      .def("add",
           [](HeldSearch& held, const Doubles& rows) {
             for (const Peak& peak : peaks_of(rows)) held.search.add(peak);
           })
      .def("offer", [](HeldSearch& held,
                       const Doubles& row) { return held.search.offer(peaks_of(row).at(0)); })
      .def("review",
           [](HeldSearch& held, Index number) { return held.search.review(held.checked(number)); })
      .def("appraise",
           [](const HeldSearch& held, Index number) {
             const auto [covariance, worth] = held.search.appraise(held.checked(number));
             return py::make_tuple(
                 Doubles({covariance.rows(), covariance.cols()}, covariance.data()), worth);
           })
      .def("peaks", &rows_of);
  module.def("peak_sum", &peak_sum);
}

}  // namespace lrgreedy::bindings
