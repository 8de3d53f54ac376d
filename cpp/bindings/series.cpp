// The cuts of a series.
#include "analysis/series/series.hpp"

#include "analysis/series/partition.hpp"
#include "common.hpp"

namespace lrgreedy::bindings {
namespace {

using Doubles = Contiguous<double>;
using Places = Contiguous<Index>;

/// Keeps alive the arrays that its view reads.
struct HeldSamples {
  HeldSamples(Doubles values, Doubles given_times, Doubles given_weights)
      : y(std::move(values)), times(std::move(given_times)), weights(std::move(given_weights)) {
    require(y.ndim() == 2, "a series is samples by channels");
    view = {as_span(y), y.shape(1), as_span(times), as_span(weights)};
    view.require_consistent();
  }

  Doubles y;
  Doubles times;
  Doubles weights;
  Samples view;
};

Partition::Cuts checked(const Partition& partition, const Places& places) {
  Partition::Cuts cuts(places.data(), places.data() + places.size());
  Index last = 0;
  for (const Index cut : cuts) {
    require(std::exchange(last, cut) < cut && cut < partition.stretches().size(),
            "the cuts must ascend, within the series");
  }
  return cuts;
}

/// Of a method that takes cuts and a number, and returns places.
template <class Number>
auto on_cuts(Partition::Cuts (Partition::*method)(Team&, const Partition::Cuts&, Number) const) {
  return [method](const Partition& self, const Places& places, Number number) {
    require(number >= 0, "the number must not be negative");
    const Partition::Cuts cuts = checked(self, places);
    return to_array<Index>(
        without_gil(1, [&](Team& team) { return (self.*method)(team, cuts, number); }));
  };
}

/// For each piece and channel: the mean time, the fit there, and the slope.
py::array_t<double> lines(const Partition& self, const Places& places) {
  const Stretches& stretches = self.stretches();
  Partition::Cuts ends = checked(self, places);
  ends.push_back(stretches.size());
  py::array_t<double> found({std::ssize(ends), stretches.channels(), Index{3}});
  double* out = found.mutable_data();
  Index from = 0;
  for (const Index to : ends) {
    for (Index channel = 0; channel < stretches.channels(); ++channel) {
      const Moments piece = stretches.piece(from, to, channel);
      const double level = piece.weight > 0 ? piece.y : std::numeric_limits<double>::quiet_NaN();
      for (const double value : {piece.t, level, piece.slope}) *out++ = value;
    }
    from = to;
  }
  return found;
}

void bind_partition(py::module_& module) {
  py::class_<Partition>(module, "Partition")
      .def(py::init([](const HeldSamples& samples, bool sloped, double correlation, Index least) {
             require(correlation >= 0 && correlation < 1 && least >= 1, "out of range");
             return without_gil(1, [&](Team&) {
               return std::make_unique<Partition>(samples.view, sloped, correlation, least);
             });
           }),
           py::keep_alive<1, 2>())
      .def("log_determinant",
           [](const Partition& self) { return self.stretches().log_determinant(); })
      .def("noise_variance", &Partition::noise_variance)
      .def("places", [](const Partition& self,
                        double variance) { return to_array<Index>(self.places(variance)); })
      .def("at_price", on_cuts(&Partition::at_price))
      .def("of_size", on_cuts(&Partition::of_size))
      .def("relocated", on_cuts(&Partition::relocated))
      .def("intervals", on_cuts(&Partition::intervals))
      .def("rss",
           [](const Partition& self, const Places& cuts) { return self.rss(checked(self, cuts)); })
      .def("lines", &lines);
}

py::tuple fit(const HeldSamples& samples, SeriesGoal goal, const Places& start,
              const Doubles& start_offsets) {
  for (Index j = 0; j < start.size(); ++j) {
    goal.start.push_back({start.data()[j], j < start_offsets.size() ? start_offsets.data()[j] : 0});
  }
  const SeriesFit found =
      without_gil(1, [&](Team& team) { return fit_series(team, samples.view, goal); });
  std::vector<Index> places;
  std::vector<double> offsets;
  for (const auto& [place, offset] : found.cuts) {
    places.push_back(place);
    offsets.push_back(offset);
  }
  return py::make_tuple(to_array<Index>(places), to_array<double>(offsets),
                        to_array<double>(found.x), to_array<double>(found.lines),
                        to_array<Index>(found.intervals));
}

}  // namespace

void bind_series(py::module_& module) {
  module.attr("most_series_order") = kMostSeriesOrder;
  py::class_<HeldSamples>(module, "Samples").def(py::init<Doubles, Doubles, Doubles>());
  py::class_<SeriesGoal>(module, "SeriesGoal")
      .def(py::init([](int order, Index k) { return SeriesGoal{.order = order, .k = k}; }))
      .def_readwrite("negligible", &SeriesGoal::negligible)
      .def_readwrite("enough", &SeriesGoal::enough)
      .def_readwrite("effort", &SeriesGoal::effort)
      .def_readwrite("seconds", &SeriesGoal::seconds)
      .def_readwrite("min_length", &SeriesGoal::min_length)
      .def_readwrite("between_samples", &SeriesGoal::between_samples)
      .def_readwrite("margin", &SeriesGoal::margin);
  module.def("fit_series", &fit);
  bind_partition(module);
}

}  // namespace lrgreedy::bindings
