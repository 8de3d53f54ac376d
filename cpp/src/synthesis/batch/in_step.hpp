// The signals of a batch on a wide M, moved in step.
//
// Alone, each run would read all of M for every few moves. Here each of a block of runs makes one
// step of its rule, and one product with the 16-bit copy of M then serves the moves of them all.
// A run that is in doubt is marked, to be solved alone.
#pragma once

#include "synthesis/batch/codes.hpp"
#include "synthesis/screening/rough_fit.hpp"
#include "synthesis/solver.hpp"

namespace lrgreedy {

template <class Real>
class InStep {
 public:
  /// The dictionary must have been surveyed.
  InStep(Team& team, Dictionary<Real>& dictionary, const Batch<Real>& batch, const Options& options,
         const Codes<Real>& codes, const Plan& plan)
      : team_(team),
        dictionary_(dictionary),
        batch_(batch),
        options_(options),
        codes_(codes),
        plan_(plan),
        rounded_(team, dictionary.matrix(), dictionary.scales(), Rounding::kToNearest) {}

  /// A place that a run leaves goes to the next signal. If most runs end in doubt, the screening
  /// does not suit this M, and the other signals are marked at once.
  BatchSummary solve() {
    const Index count = batch_.signals.cols;
    std::fill_n(codes_.stop_reason, count, kInDoubt);
    while (std::ssize(places_) < std::min(plan_.in_step, count))
      places_.push_back(std::make_unique<Place>(*this));
    Index next = 0;
    for (bool is_busy = true; is_busy;) {
      for (const auto& place : places_) {
        if (place->signal == kNone && next < count && doubts() <= std::max(next / 2, kLeastDoubts))
          place->signal = next++;
      }
      is_busy =
          std::ranges::any_of(places_, [](const auto& place) { return place->signal != kNone; });
      team_.run(std::ssize(places_), std::ssize(places_) * dictionary_.cols(),
                [&](Index at, Index) {
                  Place& place = *places_[at];
                  if (place.signal != kNone) naming(batch_, place.signal, [&] { step(place); });
                });
      apply_moves();
    }
    BatchSummary summary;
    for (const auto& place : places_) merge(summary, place->summary);
    return summary;
  }

 private:
  static constexpr Index kLeastDoubts = 4;
  static constexpr Index kColumnsPerTask = 256;

  struct Place {
    explicit Place(InStep& all)
        : options(all.options_),
          traits(synthesis_traits(all.dictionary_, 1, options.ridge)),
          scaled(all.dictionary_.rows()),
          fit(all.dictionary_.matrix(), all.dictionary_.scales(), all.rounded_, traits,
              all.plan_.size),
          run(alone) {
      fit.load(scaled.data());
      fit.successor = []() -> Fit& { throw InDoubt(); };
      run.use(fit);
      run.keeps_history = false;
    }

    Options options;
    SourceTraits traits;
    Scratch<Real> scaled;
    RoughFit<Real> fit;
    Team alone;
    Run run;
    Index signal = kNone;
    bool has_begun = false;
    Index doubts = 0;
    BatchSummary summary;
    std::vector<kernels::RoughMove> moves;
  };

  Index doubts() const {
    Index total = 0;
    for (const auto& place : places_) total += place->doubts;
    return total;
  }

  void begin(Place& place) const {
    const Index c = place.signal;
    describe_signal(copy_scaled(batch_.signals.middle_cols(c, 1), place.scaled.data()),
                    place.traits);
    if (!batch_.errors.signals.empty())
      place.traits.inherited = batch_.errors.with(batch_.errors.signals[c]);
    add_own_lists(batch_, c, options_, place.options);
    begin_pursuit(place.run, place.options);
  }

  void step(Place& place) const {
    try {
      if (!std::exchange(place.has_begun, true)) {
        begin(place);
        return place.fit.take_moves(place.moves);
      }
      if (step_pursuit(place.run)) return place.fit.take_moves(place.moves);
      end_pursuit(place.run);
      merge(place.summary, write_code(place.run, codes_, place.signal));
    } catch (const InDoubt&) {
      ++place.doubts;
    }
    place.signal = kNone;
    place.has_begun = false;
  }

  void apply_moves() {
    moves_.clear();
    for (const auto& place : places_) {
      moves_.insert(moves_.end(), place->moves.begin(), place->moves.end());
      place->moves.clear();
    }
    if (moves_.empty()) return;
    const Index n = padded(dictionary_.cols());
    team_.run(divide_up(n, kColumnsPerTask), n * dictionary_.rows() * std::ssize(moves_) / 16,
              [&](Index task, Index) {
                const Index first = task * kColumnsPerTask;
                rounded_.screen(moves_, first, std::min(first + kColumnsPerTask, n));
              });
  }

  Team& team_;
  Dictionary<Real>& dictionary_;
  const Batch<Real>& batch_;
  const Options& options_;
  const Codes<Real>& codes_;
  const Plan& plan_;
  RoundedMatrix<Real> rounded_;
  std::vector<std::unique_ptr<Place>> places_;
  std::vector<kernels::RoughMove> moves_;
};

}  // namespace lrgreedy
