#include "any_dictionary.hpp"
#include "synthesis/sample.hpp"

namespace lrgreedy::bindings {
namespace {

py::dict averages_to_dict(const Averages& found) {
  std::vector<Index> starts{0};
  Draw all;
  for (const Draw& draw : found.draws) {
    all.columns.insert(all.columns.end(), draw.columns.begin(), draw.columns.end());
    all.values.insert(all.values.end(), draw.values.begin(), draw.values.end());
    starts.push_back(std::ssize(all.columns));
  }
  py::dict out;
  out["probability"] = to_array<double>(found.probability);
  out["x"] = to_array<Coefficient>(found.mean);
  out["std"] = to_array<double>(found.deviation);
  out["noise_std"] = found.noise_std;
  out["error"] = found.error;
  out["flips"] = found.flips;
  out["draws"] = py::make_tuple(to_array<Coefficient>(all.values), to_array<Index>(all.columns),
                                to_array<Index>(starts));
  py::list alike;
  for (const std::vector<Index>& columns : found.alike) alike.append(to_array<Index>(columns));
  out["alike"] = alike;
  return out;
}

/// `given` has the fields of SupportModel and Sampling as attributes. `report(flips)`, or None.
py::dict sample_supports(AnyDictionary& any, const py::array& signal, const py::object& given,
                         Index threads, const py::object& report) {
  const auto list = [&](const char* name) { return Contiguous<Index>(given.attr(name)); };
  const auto number = [&](const char* name) { return given.attr(name).cast<double>(); };
  const std::array lists{list("groups"), list("include"), list("exclude"), list("start")};
  const Contiguous<double> log_odds(given.attr("log_odds"));
  const Contiguous<double> tilts(given.attr("tilts"));
  const Contiguous<double> own_ridges(given.attr("own_ridges"));
  const Contiguous<double> own_chances(given.attr("own_chances"));
  std::vector<Exchange> exchanges;
  for (const py::handle sides : given.attr("exchanges")) {
    const auto [one, other] = sides.cast<std::pair<Contiguous<Index>, Contiguous<Index>>>();
    exchanges.push_back(
        {{one.data(), one.data() + one.size()}, {other.data(), other.data() + other.size()}});
  }
  const SupportModel model{.groups = as_span(lists[0]),
                           .include = as_span(lists[1]),
                           .exclude = as_span(lists[2]),
                           .log_odds = as_span(log_odds),
                           .tilts = as_span(tilts),
                           .freedom = number("freedom"),
                           .noise_std = number("noise_std"),
                           .ridge = number("ridge"),
                           .own_ridges = as_span(own_ridges),
                           .own_chances = as_span(own_chances),
                           .apart = given.attr("apart").cast<Index>(),
                           .rise = number("rise"),
                           .fall = number("fall"),
                           .tail = number("tail"),
                           .spread = number("spread")};
  Sampling sampling{.start = as_span(lists[3]),
                    .seed = given.attr("seed").cast<std::uint64_t>(),
                    .flips = given.attr("flips").cast<Index>(),
                    .error = number("error"),
                    .draws = given.attr("draws").cast<Index>(),
                    .seconds = number("seconds"),
                    .exchanges = exchanges,
                    .enumerates = given.attr("enumerates").cast<bool>()};
  if (!report.is_none()) {
    sampling.report = [&report](Index flips) {
      const WithGil gil;
      call_python(report, flips);
    };
  }
  return averages_to_dict(visit(any, [&]<class Scalar>(Dictionary<Scalar>& dictionary) -> Averages {
    if constexpr (std::is_same_v<Scalar, WideOf<Scalar>>) {
      const MatrixView<Scalar> view = matrix_view<Scalar>(signal);
      return without_gil(
          threads, [&](Team& team) { return sample(team, dictionary, view, model, sampling); });
    } else {
      throw py::value_error("sampling needs double precision");
    }
  }));
}

}  // namespace

void bind_sampling(py::module_& module) { module.def("sample", &sample_supports); }

}  // namespace lrgreedy::bindings
