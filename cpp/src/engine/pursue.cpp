#include "engine/pursue.hpp"

#include <cmath>
#include <stdexcept>
#include <string>

#include "engine/search.hpp"

namespace lrgreedy {

void begin_pursuit(Run& run, const Options& options) {
  run.start(options);
  run.restore_signs();
  if (options.relaxed) start_relaxed(run, run.size_limit());
}

bool step_pursuit(Run& run) {
  const Index k = run.size_limit();
  switch (run.options().rule) {
    case Rule::kOmp:
    case Rule::kFols:
      return grow_once(run, k);
    case Rule::kOlsr:
      return grow_once(run, run.price() > 0 ? k : k + 1);
    case Rule::kIolsr:
      return interleave_once(run, k);
    default:
      return false;
  }
}

void end_pursuit(Run& run) {
  const Index k = run.size_limit();
  switch (run.options().rule) {
    case Rule::kOmp:
    case Rule::kFols:
      settle(run, [] {});
      break;
    case Rule::kOlsr:
      olsr(run, run.price() > 0 ? run.size() : k);
      settle(run, [&] {
        grow_while_paid(run, k);
        olsr(run, run.size());
      });
      break;
    case Rule::kIolsr:
      settle(run, [&] { interleave(run, k); });
      break;
    case Rule::kGalsr:
      galsr(run, k);
      break;
    case Rule::kBestSubset:
      return Search(run, k).find();
  }
  if (run.selection().positive()) refill(run, k);
  run.finish();
}

void check(const Options& options, Index atoms) {
  if ((options.nonneg || options.total || options.relaxed) && !options.groups.empty()) {
    throw std::invalid_argument("nonneg, total and relaxed cannot be combined with groups");
  }
  if (!(options.penalty >= 0)) throw std::invalid_argument("penalty must not be negative");
  if (options.total && (options.rule != Rule::kBestSubset || !std::isfinite(*options.total))) {
    throw std::invalid_argument("total must be finite, and needs the rule kBestSubset");
  }
  const bool replaces = options.rule == Rule::kOlsr || options.rule == Rule::kIolsr;
  if (options.relaxed && !(replaces && options.init.empty())) {
    throw std::invalid_argument("relaxed needs the rule kOlsr or kIolsr, and no init");
  }
  if (!options.groups.empty()) {
    const auto [least, most] = std::ranges::minmax(options.groups);
    if (std::ssize(options.groups) != atoms || least < 0 || most >= atoms) {
      throw std::invalid_argument("groups must number the group of each column, from 0 on");
    }
    atoms = most + 1;
  }
  const auto is_amount = [](double value) { return value >= 0 && std::isfinite(value); };
  if (!options.surcharges.empty() && (std::ssize(options.surcharges) != atoms ||
                                      !std::ranges::all_of(options.surcharges, is_amount))) {
    throw std::invalid_argument("surcharges must have a finite, non-negative entry for each atom");
  }
  if (options.relative_surcharges && options.penalty > 0) {
    throw std::invalid_argument("relative surcharges cannot be combined with a penalty");
  }
  if (std::isnan(options.ridge) || options.ridge < 0 || options.ridge > 1e12) {
    throw std::invalid_argument("ridge must be a number from 0 to 1e12");
  }
  if (std::isnan(options.eps) || std::isnan(options.rtol)) {
    throw std::invalid_argument("eps and rtol must not be NaN");
  }
  if (options.k < std::ssize(options.include) + std::ssize(options.init)) {
    throw std::invalid_argument("k must be at least the number of atoms in include and init, got " +
                                std::to_string(options.k));
  }
  std::vector<Index> all;
  for (const auto* list : {&options.include, &options.exclude, &options.init}) {
    all.insert(all.end(), list->begin(), list->end());
  }
  std::ranges::sort(all);
  if (!all.empty() && (all.front() < 0 || all.back() >= atoms)) {
    throw std::invalid_argument("include, exclude and init must hold indices from 0 to " +
                                std::to_string(atoms - 1));
  }
  if (const auto twice = std::ranges::adjacent_find(all); twice != all.end()) {
    throw std::invalid_argument("include, exclude and init name index " + std::to_string(*twice) +
                                " more than once");
  }
}

StopReason pursue(Run& run, const Options& options) {
  try {
    begin_pursuit(run, options);
    while (step_pursuit(run)) {
    }
    end_pursuit(run);
  } catch (const StoppedByCallback&) {
    const Callback callback = std::exchange(run.callback, nullptr);
    run.shrink_to(run.size_limit());
    run.callback = callback;
    if (!run.finished()) run.finish();
    return StopReason::kCallback;
  }
  return run.answer().reason;
}

}  // namespace lrgreedy
