#include "engine/run.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <string>
#include <tuple>

namespace lrgreedy {
namespace {

/// A look at the clock is a tenth of a small move. A long one polls on its own.
constexpr std::uint64_t kMovesPerPoll = 8;

}  // namespace

void Run::start(const Options& options) {
  options_ = &options;
  surcharges_.load(options, 1, 0);  // the selection asks whether there are any
  selection_ = Selection(options, score, surcharges_);
  size_limit_ = std::min(options.k, atoms());
  forget_moves();
  passed_over_ = kNone;
  finished_ = timed_out = false;
  adopt(*first_);
  assign({});
  signal_energy_ = fit_->energy();
  // No gain is above the signal's energy, so a price that overflows in these units need not be.
  price_ = options.penalty > 0
               ? std::clamp(options.penalty / scales_.unit / scales_.unit, 1e-100, 1e100)
               : -std::numeric_limits<double>::infinity();
  surcharges_.load(options, scales_.unit, abs2(scales_.epsilon) * signal_energy_);
  targets_ = Targets(options, scales_, signal_energy_, atoms());
  if (options.include.empty() && options.init.empty()) return;

  std::vector<Index> given = options.include;
  given.insert(given.end(), options.init.begin(), options.init.end());
  for (const Index atom : assign(given)) {
    const bool included = std::ranges::count(options.include, atom) > 0;
    if (!included && skip_dependent_init) continue;
    throw DependentStart(std::string(included ? "include" : "init") +
                         " is linearly dependent: index " + std::to_string(atom) +
                         " adds nothing to those before it");
  }
}

std::vector<Index> Run::assign(Atoms atoms) {
  visited_.clear();
  removals_since_assign_ = 0;
  std::vector<Index> dependent = fit_->assign(atoms);
  while (!dependent.empty() && fit_->successor) {
    adopt(fit_->successor());
    dependent = fit_->assign(atoms);
  }
  size_ = fit_->size();
  fingerprint_ = 0;
  for (const Index atom : fit_->support()) fingerprint_ ^= fingerprint(atom);
  return dependent;
}

Candidate Run::best_candidate() {
  if (!surcharges_.empty()) surcharges_.energy_before = fit_->energy();
  Candidate best = fit_->best(size_limit_ - size());
  while (best.doubt != kNone && fit_->successor) {
    rebuild(fit_->successor());
    best = fit_->best(size_limit_ - size());
  }
  if (best.doubt != kNone) passed_over_ = best.doubt;
  return best;
}

bool Run::add_best() {
  if (before_addition) before_addition();
  for (Candidate best = best_candidate(); best.index != kNone; best = best_candidate()) {
    if (selection_.positive()) return add_positive(best.index);
    if (add(best.index)) return true;
  }
  return false;
}

bool Run::add(Index atom) {
  if (++calls_ % kMovesPerPoll == 0) team_.poll();
  const double gain = fit_->add(atom);
  if (gain == kRefused) return false;
  ++size_;
  last_change_ = surcharges_.empty() ? gain : surcharges_.net(atom, fit_->energy(), gain);
  fingerprint_ ^= fingerprint(atom);
  if (has_drifted()) rebuild(*fit_);
  while (scales_.inherited.single && fit_->successor && suffers_from_narrowing())
    rebuild(fit_->successor());
  record(true, atom);
  return true;
}

void Run::remove(Index position) {
  if (++calls_ % kMovesPerPoll == 0) team_.poll();
  const Index atom = fit_->support()[position];
  const double with = surcharges_.empty() ? 0 : fit_->energy();
  last_change_ = surcharges_.net(atom, with, fit_->remove(position));
  --size_;
  ++removals_since_assign_;
  fingerprint_ ^= fingerprint(atom);
  record(false, atom);
}

bool Run::accept_trade(double gain, double loss, Index leaving) {
  if (!(gain > loss + (margin() * std::abs(loss)))) return false;
  const std::uint64_t after = fingerprint_ ^ (leaving == kNone ? 0 : fingerprint(leaving));
  return visited_.insert(after);
}

Index Run::least_useful_net() {
  const auto key = [this](Index position) {
    return std::tuple(!signs_hold(position), loss(position), fit_->support()[position]);
  };
  Index least = kNone;
  decltype(key(0)) least_key;
  for (Index position = first_removable(); position < size(); ++position) {
    if (const auto own = key(position); least == kNone || own < least_key) {
      least = position;
      least_key = own;
    }
  }
  return least;
}

Index Run::better_than(Index position) {
  team_.poll();
  if (!surcharges_.empty()) surcharges_.energy_before = fit_->energy() + fit_->loss(position);
  const Candidate best = fit_->best_replacement(position);
  if (best.doubt == kNone || !fit_->successor)
    return best.score > surcharges_.as_score(loss(position)) ? best.index : kNone;
  rebuild(fit_->successor());
  return position < size() ? better_than(position) : kNone;
}

void Run::shrink_to(Index limit) {
  pushed_to_.clear();
  restore_signs();
  while (size() > std::max(limit, first_removable())) shrink_by_one();
}

void Run::prune() {
  if (!target_met()) return;
  const double level = targets_.pruning_level(*fit_);
  for (Index position = least_useful();
       position != kNone && fit_->energy() + fit_->loss(position) <= level;
       position = least_useful()) {
    fit_->expect_no_additions();
    remove(position);
  }
}

void Run::take_answer(Answer& answer) {
  measure();
  const Atoms members = fit_->members();
  const Index signals = fit_->signals();
  const Atoms atoms = fit_->support();
  answer.support.assign(atoms.begin(), atoms.end());
  answer.members.assign(members.begin(), members.end());
  const Atoms held = answer.columns();
  answer.coef.resize(held.size() * signals);
  answer.rss.resize(signals);
  answer.objective.resize(signals);
  for (Index signal = 0; signal < signals; ++signal) {
    const double energy = fit_->signal_energy(signal);
    const double penalty = scales_.ridge > 0 ? scales_.ridge * fit_->signal_length(signal) : 0;
    answer.objective[signal] = to_rss(energy);
    answer.rss[signal] = to_rss(energy - penalty);
    for (Index position = 0; position < std::ssize(held); ++position) {
      answer.coef[(position * signals) + signal] = fit_->coefficient(signal, position);
    }
  }
  answer.reason = targets_.met(*fit_).value_or(reason_at(size()));
}

StopReason Run::reason_at(Index size) const {
  if (size >= options_->k) return StopReason::kSize;
  return price_ > 0 ? StopReason::kPenalty : StopReason::kRank;
}

void Run::finish() {
  take_answer(answer_);
  close();
}

void Run::finish_with(const Answer& earlier) {
  answer_ = earlier;
  for (const Index atom : earlier.support) {
    if (std::ranges::count(fit_->support(), atom) > 0) continue;
    history_.push_back({true, atom, rss()});
    ++added_;
  }
  close();
}

/// Only removals let rounding errors pile up. A rebuild costs about half a move for each atom, so
/// it waits for enough of them to be a small part of the work.
bool Run::has_drifted() const { return removals_since_assign_ >= 32 + (2 * size_); }

/// Whether coefficients cancel so much that their return to single precision would show in the
/// residual. The last fit rounds them with care.
bool Run::suffers_from_narrowing() const {
  const double length = fit_->length();
  return length > 16 * signal_energy_ &&
         abs2(double{kEpsilon<float>}) * length > 1e-3 * fit_->energy();
}

void Run::close() {
  if (!history_.empty()) {
    history_.back().rss = std::accumulate(answer_.rss.begin(), answer_.rss.end(), 0.0);
  }
  finished_ = true;
}

void Run::adopt(Fit& fit) {
  fit_ = &fit;
  fit.configure(selection_);
  scales_ = fit.scales();
  if (&fit != first_) targets_ = Targets(*options_, scales_, signal_energy_, atoms());
}

/// Goes on in `fit`, from the present support.
void Run::rebuild(Fit& fit) {
  Fingerprints visited = std::move(visited_);
  const std::vector<Index> held(fit_->support().begin(), fit_->support().end());
  if (&fit != fit_) adopt(fit);
  for (const Index dependent : assign(held)) {
    history_.push_back({false, dependent, rss()});
    ++removed_;
  }
  visited_ = std::move(visited);
}

void Run::list(bool added, Index atom) {
  history_.push_back({added, atom, rss()});
  if (callback && callback(history_.back(), fit_->support())) throw StoppedByCallback();
}

}  // namespace lrgreedy
