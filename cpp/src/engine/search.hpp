// A search for the best support of at most a given size, beyond the point where IOLSR stops.
//
// A small support is left to the beam (beam/beam.hpp), in ever wider passes. A large one, or one
// that the beam lacks the digits for, descends from many starts: by single exchanges, and by
// growing by 2, 4, 8, ... atoms and shrinking again, or the reverse. The starts are IOLSR's answer,
// the proposed ones, and then the best support so far with a part of it replaced: its weakest atoms
// if the problem is large, and random ones.
//
// The generator has a fixed seed, and more effort only continues the same sequences, so it cannot
// give a worse answer.
#pragma once

#include <limits>
#include <numeric>
#include <random>
#include <utility>

#include "base/deadline.hpp"
#include "engine/beam/beam.hpp"
#include "engine/relaxed_start.hpp"

namespace lrgreedy {

class Search {
 public:
  Search(Run& run, Index k) : run_(run), k_(k), size_(k), deadline_(run.options().seconds) {}

  void find() {
    try {
      explore();
    } catch (const StoppedByCallback&) {
      const Callback callback = std::exchange(run_.callback, nullptr);
      if (!answer_.rss.empty()) conclude();
      run_.callback = callback;
      throw;
    } catch (const OutOfTime&) {
      run_.timed_out = !is_settled();
    }
    conclude();
  }

 private:
  // For each unit of effort: the most random starts, the most that may find the best again, and
  // the most numbers that they may read.
  static constexpr double kRandomStarts = 100;
  static constexpr double kReturns = 25;
  static constexpr double kWork = 5e8;

  // The sizes up to which there is a beam, and up to which it needs no other start beside it.
  static constexpr Index kMostInBeam = 32;
  static constexpr Index kMostInBeamAlone = 12;

  // For each unit of effort: the widest pass, which is wider still after one that has found a
  // better support, and the most multiplications.
  static constexpr double kWidthPerAtom = 8;
  static constexpr double kBeamWork = 5e8;

  static constexpr Index kFirstWidth = 2;
  static constexpr Index kGrowth = 4;
  static constexpr Index kMostWidth = 1 << 15;
  static constexpr double kFirstWork = 2e8;

  static constexpr double kSweepsOfManyStarts = 50;  // for each atom
  static constexpr double kRenewals = 24;
  static constexpr double kEffortOfDetours = 0.01;
  static constexpr double kMostRise = 0.01;

  struct OutOfTime : std::exception {};

  struct Support {
    std::vector<Index> atoms;
    double energy = std::numeric_limits<double>::infinity();  ///< with the price of the atoms
  };

  void conclude() {
    move_to(answer_.support);
    run_.finish_with(answer_);
  }

  /// Whether no other support could be better.
  bool is_settled() const { return k_ == run_.first_removable() || exact_; }

  void interleave_and_settle(Index size) {
    interleave(run_, size);
    settle(run_, [&] { interleave(run_, size); });
  }

  void explore() {
    interleave_and_settle(k_);
    const double effort = run_.options().effort;
    if (run_.options().total) return find_with_total(effort);
    record();
    if (is_settled()) return;
    if (run_.size() < k_ && run_.price() < 0) return;
    Beam* beam = effort > 0 && size_ <= kMostInBeam && run_.beam ? run_.beam() : nullptr;
    std::vector<std::vector<Index>> seeds{present()};
    descend(false);
    if (!exact_ && follow_proposal(false)) seeds.push_back(present());
    if (effort == 0 || exact_) return;
    if (beam != nullptr) {
      seeds.push_back(answer_.support);
      sow(*beam, seeds);
      widen(*beam, kFirstWidth, kFirstWork);
    }
    const bool restarts = beam == nullptr || exact_ || !beam->is_clear();
    if (restarts || size_ > kMostInBeamAlone) restart(seeds, restarts, effort);
    if (beam != nullptr) widen_by_effort(*beam, effort);
  }

  /// The fits of the run know no total, and only supply the seeds.
  void find_with_total(double effort) {
    Beam* beam = run_.beam ? run_.beam() : nullptr;
    if (beam == nullptr) throw std::invalid_argument("total needs one signal in double precision");
    size_ = run_.size();
    sow(*beam, {present()});
    beam->pass(kFirstWidth, std::numeric_limits<double>::infinity(), deadline_);
    widen_by_effort(*beam, effort);
    beam->take_answer(answer_);
    run_.timed_out = answer_.reason != StopReason::kExact && deadline_.passed();
    if (answer_.reason != StopReason::kExact)
      answer_.reason = run_.reason_at(std::ssize(answer_.support));
    run_.assign(present());
  }

  std::vector<Index> present() {
    return {run_.fit().support().begin(), run_.fit().support().end()};
  }

  void sow(Beam& beam, std::vector<std::vector<Index>> seeds) {
    if (run_.selection().positive()) {
      grow_to_nonneg_fit(run_, relaxed_goal(run_, size_), deadline_);
      if (!deadline_.passed()) seeds.push_back(present());
    }
    beam.start(run_.options(), k_, std::max(run_.price(), 0.0), run_.surcharges());
    for (const std::vector<Index>& seed : seeds) beam.seed(seed);
    beam.seed(run_.options().include);
  }

  /// Returns whether the beam has found a better support.
  bool widen(Beam& beam, Index width, double most_work) {
    const bool improved = beam.pass(width, most_work, deadline_);
    if (run_.options().total) return improved;
    run_.timed_out = deadline_.passed();
    run_.assign(present());  // the beam may have moved the columns that the fit points to
    if (improved || width == kFirstWidth) {
      move_to(beam.best());
      record();
    }
    return improved;
  }

  void widen_by_effort(Beam& beam, double effort) {
    const double usual = kWidthPerAtom * static_cast<double>(std::max(size_, Index{4}));
    bool improved = true;
    for (Index width = kGrowth * kFirstWidth; !exact_ && width < kMostWidth; width *= kGrowth) {
      if (static_cast<double>(width) > effort * usual * static_cast<double>(improved ? kGrowth : 1))
        return;
      improved = widen(beam, width, effort * kBeamWork);
    }
  }

  /// Returns false if there is none. One without atoms says that the effort allows no more work.
  bool follow_proposal(bool resizing) {
    if (!run_.propose) return false;
    const std::optional<std::vector<Index>> start = run_.propose(run_.to_rss(best_.energy));
    if (!start) return false;
    is_spent_ = start->empty();
    if (is_spent_) return false;
    move_to(*start);
    run_.shrink_to(k_);
    record();
    if (!exact_) descend(resizing);
    return true;
  }

  void restart(const std::vector<std::vector<Index>>& seeds, bool at_random, double effort) {
    is_spent_ = false;
    if (at_random) renew_weakest(effort);
    if (effort < kEffortOfDetours) return;
    const double before = best_.energy;
    for (const std::vector<Index>& seed : seeds) {
      if (exact_) return;
      move_to(seed);
      descend(true);
    }
    if (!exact_ && run_.selection().positive()) {
      run_.restore_signs();
      grow_to_nonneg_fit(run_, relaxed_goal(run_, size_), deadline_);
      run_.shrink_to(size_);
      descend(true);
    }
    while (!exact_ && follow_proposal(true)) {
    }
    if (!at_random || is_spent_) return;
    if (best_.energy < before) renew_weakest(effort);
    start_at_random(effort);
  }

  double affordable_sweeps() const {
    return kWork / static_cast<double>(run_.atoms() * std::max(size_, Index{1}));
  }

  void start_at_random(double effort) {
    const Index spent = sweeps();
    const double most_sweeps = effort * affordable_sweeps();
    double returns = 0;
    for (Index start = 0;
         !exact_ && static_cast<double>(start) < effort * kRandomStarts &&
         returns < effort * kReturns && static_cast<double>(sweeps() - spent) < most_sweeps;
         ++start) {
      const std::vector<Index> before = best_.atoms;
      move_to(before);
      disturb();
      const Support reached = descend(true);
      returns = best_.atoms != before ? 0 : returns + (reached.atoms == before ? 1 : 0);
    }
  }

  /// Strong atoms that a random start removes only come back, at a cost that a large problem cannot
  /// afford. These starts swap some of the weakest for the best outside, and exchange only weak
  /// ones. Each goes on from where the last one ended, unless that is much worse than the best.
  void renew_weakest(double effort) {
    if (affordable_sweeps() >= kSweepsOfManyStarts * static_cast<double>(size_)) return;
    const Index most = (size_ - run_.first_removable()) / 3;
    const double count_allowed = kRenewals * std::min(effort / kEffortOfDetours, 1.0);
    for (Index start = 0; static_cast<double>(start) < count_allowed && most >= 4 && !exact_;
         ++start) {
      if (start == 0 || run_.value() > best_.energy * (1 + kMostRise)) move_to(best_.atoms);
      std::vector<std::pair<double, Index>> weakest;
      for (Index position = run_.first_removable(); position < run_.size(); ++position) {
        weakest.emplace_back(run_.loss(position), run_.fit().support()[position]);
      }
      if (std::ssize(weakest) < most) return;
      std::ranges::sort(weakest);
      const Index count = 4 + below(most - 3);
      const double weak = weakest[most - 1].first;
      grow(run_, size_ + count);
      std::vector<Index> kept(run_.fit().support().begin(), run_.fit().support().end());
      for (Index rank = 0; rank < count; ++rank)
        if (below(8) > 0) std::erase(kept, weakest[rank].second);
      move_to(kept);
      resize_by_way_of(k_);
      exchange(weak);
      const Support before = best_;
      if (is_better(record(), before) && !exact_) descend(false);
    }
  }

  /// The standard's distributions are not portable.
  Index below(Index bound) {
    return static_cast<Index>(random_() % static_cast<std::uint64_t>(bound));
  }

  Index sweeps() const { return run_.additions() + run_.removals() + trials_; }

  /// The present support, which becomes the best if it is.
  Support record() {
    drop_cheap(run_, run_.price());
    run_.measure();
    if (run_.target_met()) {
      run_.prune();
      run_.measure();
    }
    const Atoms atoms = run_.fit().support();
    Support present{{atoms.begin(), atoms.end()}, run_.value()};
    std::ranges::sort(present.atoms);
    exact_ = run_.price() < 0 && run_.target_met();
    if (exact_ || is_better(present, best_)) {
      best_ = present;
      if (run_.price() > 0) size_ = run_.size();
      run_.take_answer(answer_);
    }
    check_time();
    return present;
  }

  void check_time() const {
    if (deadline_.passed()) throw OutOfTime();
  }

  bool is_better(const Support& one, const Support& other) const {
    return one.energy < other.energy * (1 - run_.margin()) &&
           (one.atoms != other.atoms || std::isinf(other.energy));
  }

  /// Atoms that depend on the others are left out.
  void move_to(Atoms atoms) {
    const auto holds = [](Atoms list, Index atom) { return std::ranges::count(list, atom) > 0; };
    for (Index position = run_.size() - 1; position >= run_.first_removable(); --position) {
      if (!holds(atoms, run_.fit().support()[position])) run_.remove(position);
    }
    for (const Index atom : atoms) {
      if (holds(run_.fit().support(), atom)) continue;
      if (!run_.may_add(atom)) run_.best_candidate();  // a fit in doubt hands over
      if (run_.may_add(atom)) run_.add(atom);
    }
  }

  /// Returns the support at which it stopped.
  Support descend(bool resizing) {
    Support local;
    do {
      resize_by_way_of(k_);
      exchange();
      Support present = record();
      if (!is_better(present, local)) break;
      local = std::move(present);
      if (local.atoms == settled_) break;  // its detours have been tried
    } while (!exact_ && resizing && escape(local));
    if (resizing && local.atoms == best_.atoms) settled_ = local.atoms;
    return local;
  }

  /// Returns whether a detour through another size led to a better support, which it then holds.
  bool escape(const Support& local) {
    for (Index step = 2; step <= std::max(size_, Index{8}); step *= 2) {
      for (const Index size : {size_ + step, size_ - step}) {
        if (size < run_.first_removable()) continue;
        resize_by_way_of(size);
        if (is_better(record(), local) || exact_) return !exact_;
        move_to(local.atoms);
      }
    }
    return false;
  }

  void resize_by_way_of(Index size) {
    run_.forget_trades();
    run_.shrink_to(size);
    if (run_.price() > 0 && size < k_) grow(run_, size);
    interleave_and_settle(std::max(size, k_));
    run_.shrink_to(k_);
  }

  /// Makes single exchanges until none of them helps, of atoms with at most this loss.
  void exchange(double most_loss = std::numeric_limits<double>::infinity()) {
    run_.forget_trades();
    Index position = run_.first_removable();
    for (Index failures = 0; failures < run_.size() - run_.first_removable(); ++failures) {
      if (run_.target_met()) return;
      if (position >= run_.size()) position = run_.first_removable();
      if (run_.loss(position) <= most_loss && exchange_at(position)) {
        failures = -1;
      } else {
        ++position;
      }
    }
  }

  bool exchange_at(Index position) {
    ++trials_;
    check_time();
    const Index better = run_.better_than(position);
    if (better == kNone) return false;
    const Index leaving = run_.fit().support()[position];
    run_.remove(position);
    const auto loss = run_.last_change();
    if (run_.add(better)) {
      if (run_.signs_hold() && run_.accept_trade(run_.last_change(), loss, kNone)) return true;
      run_.remove(run_.size() - 1);
    }
    run_.add(leaving);
    return false;
  }

  /// Replaces a random part of the support with random atoms.
  void disturb() {
    const Index fixed = run_.first_removable();
    if (run_.size() == fixed) return;
    for (Index count = 1 + below(run_.size() - fixed); count > 0 && run_.size() > fixed; --count) {
      run_.remove(fixed + below(run_.size() - fixed));
    }
    const Index size = run_.size() + 1 + below(std::min(k_ - run_.size(), Index{16}));
    // A source finds its products more cheaply for all of the atoms at once.
    const std::mt19937_64 start = random_;
    std::vector<Index> coming(std::max(size - run_.size(), Index{0}));
    for (Index& atom : coming) atom = below(run_.atoms());
    std::ranges::sort(coming);
    coming.erase(std::unique(coming.begin(), coming.end()), coming.end());
    run_.fit().expect(coming);
    random_ = start;
    for (Index tries = 4 * k_; tries > 0 && run_.size() < size; --tries) {
      if (const Index atom = below(run_.atoms()); run_.may_add(atom)) run_.add(atom);
    }
  }

  Run& run_;
  Index k_;
  Index size_;  ///< the same, or with a price that of the best support
  Deadline deadline_;
  Support best_;
  Answer answer_;  ///< of the best: a second fit of the same atoms may round otherwise
  std::vector<Index> settled_;
  bool exact_ = false;
  bool is_spent_ = false;
  Index trials_ = 0;
  std::mt19937_64 random_;  // NOLINT(cert-*,bugprone-random-generator-seed): meant to repeat
};

}  // namespace lrgreedy
