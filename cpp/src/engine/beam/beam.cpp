#include "engine/beam/beam.hpp"

#include "engine/beam/trial_fit.hpp"
#include "engine/fingerprint.hpp"

namespace lrgreedy {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// The sizes that get the full width, about that of the best support.
constexpr Index kBelow = 2;
constexpr Index kAbove = 4;

/// A support one move away from a stored one.
struct Entry {
  double energy;  ///< with the surcharges
  std::uint64_t print;
  Index stored;  ///< where that one's size and atoms begin
  std::int32_t moved;
  bool visited;
};

template <class Scalar>
class GramBeam final : public Beam {
 public:
  GramBeam(GramSource<Scalar>& source, HeldGram<double> held, double column_work, Team& team)
      : columns_(source, held), fit_(source, columns_), column_work_(column_work), team_(team) {}

  void start(const Options& options, Index size_limit, double price,
             const Surcharges& surcharges) override {
    columns_.clear();
    fit_.load(options);
    fixed_ = std::ssize(options.include);
    positive_ = options.nonneg;
    limit_ = centre_ = size_limit;
    price_ = price;
    surcharges_ = surcharges;
    for (std::vector<Entry>& level : levels_) level.clear();
    stored_.clear();
    best_.clear();
    best_value_ = kInfinity;
    work_ = -column_work_ * static_cast<double>(columns_.fetched());
    largest_ = 0;
    first_seed_.clear();
  }

  void seed(Atoms support) override {
    support_.assign(support.begin(), support.end());
    if (first_seed_.empty()) first_seed_ = support_;
    std::uint64_t print = 0;
    for (const Index atom : support) print ^= fingerprint(atom);
    std::vector<Entry>& entries = level(std::ssize(support));
    if (std::ranges::count(entries, print, &Entry::print) > 0) return;
    const double energy = fit_.assign(support_) ? charged(fit_.energy()) : kInfinity;
    if (energy < kInfinity && signs_hold()) consider();
    if (energy == kInfinity && !support.empty()) return;
    entries.insert(std::ranges::upper_bound(entries, energy, {}, &Entry::energy),
                   {energy, print, store(), kNone, false});
  }

  bool pass(Index width, double most_work, const Deadline& deadline) override {
    width_ = width;
    const double before = best_value_;
    seen_.clear();
    for (std::vector<Entry>& entries : levels_) {
      for (Entry& entry : entries) {
        entry.visited = false;
        seen_.insert(entry.print);
      }
    }
    const auto may_go_on = [&] {
      if (best_value_ == kInfinity && deadline.passed()) settle_at_once();
      const double work = work_ + (column_work_ * static_cast<double>(columns_.fetched()));
      return best_value_ == kInfinity || (work < most_work && !deadline.passed());
    };
    for (Index visits = -1; visits != visits_;) {
      visits = visits_;
      for (Index size = largest_; size >= fixed_; --size) visit_level(size, may_go_on);
      for (Index size = fixed_; size <= largest_; ++size) visit_level(size, may_go_on);
    }
    return best_value_ < before;
  }

  Atoms best() const override { return best_; }

  bool is_clear() override {
    return best_value_ < kInfinity && fit_.assign(best_) && fit_.is_clear();
  }

  void take_answer(Answer& answer) override {
    if (best_value_ == kInfinity || !fit_.assign(best_)) {
      throw std::invalid_argument("no columns of M that may be used can make the total");
    }
    fit_.take_answer(answer);
  }

 private:
  std::vector<Entry>& level(Index size) {
    if (size + 2 > std::ssize(levels_)) levels_.resize(size + 2);
    largest_ = std::max(largest_, size);
    return levels_[size];
  }

  /// The other sizes only lead a seed towards these.
  Index width_of(Index size) const {
    const bool is_near = size >= centre_ - kBelow && size <= centre_ + kAbove;
    return is_near ? width_ : 1 + (width_ / 8);
  }

  double bar(Index size) const {
    const std::vector<Entry>& entries = levels_[size];
    return std::ssize(entries) < width_of(size) ? kInfinity : entries.back().energy;
  }

  void offer(Index size, const Entry& entry) {
    if (!(entry.energy < bar(size)) || !seen_.insert(entry.print)) return;
    std::vector<Entry>& entries = level(size);
    if (std::ssize(entries) >= width_of(size)) entries.pop_back();
    entries.insert(std::ranges::upper_bound(entries, entry.energy, {}, &Entry::energy), entry);
  }

  template <class MayGoOn>
  void visit_level(Index size, const MayGoOn& may_go_on) {
    for (Index rank = 0; rank < std::min(width_of(size), std::ssize(levels_[size]));) {
      if (levels_[size][rank].visited) {
        ++rank;
        continue;
      }
      if (!may_go_on()) return;
      if (!columns_.holds_all()) expect(size, rank);
      if (++visits_ % 64 == 0 || !columns_.holds_all() || size > 32) team_.poll();
      levels_[size][rank].visited = true;
      const Entry entry = levels_[size][rank];
      if (!visit(entry)) levels_[size].erase(levels_[size].begin() + rank);
    }
  }

  void expect(Index size, Index rank) {
    const std::vector<Entry>& entries = levels_[size];
    if (entries[rank].moved == kNone || columns_.holds(entries[rank].moved)) return;
    std::vector<Index> atoms;
    for (; rank < std::min(width_of(size), std::ssize(entries)); ++rank) {
      if (entries[rank].moved != kNone) atoms.push_back(entries[rank].moved);
    }
    columns_.expect(std::move(atoms));
  }

  /// Returns whether the support deserves its place.
  bool visit(const Entry& entry) {
    const auto from = stored_.begin() + entry.stored + 1;
    support_.assign(from, from + stored_[entry.stored]);
    if (entry.moved != kNone && std::erase(support_, entry.moved) == 0)
      support_.push_back(entry.moved);
    const Index size = std::ssize(support_);
    const bool is_fit = fit_.assign(support_);
    if (!is_fit && size > 0) return false;
    const bool holds = is_fit && signs_hold();
    if (holds) consider();
    const Index stored = store();
    const double sum = surcharges_.of(support_);
    const auto next = [&](Index atom, double energy, double sign) {
      return Entry{surcharges_.charged(energy, sum + (sign * surcharges_.of(atom))),
                   entry.print ^ fingerprint(atom), stored, static_cast<std::int32_t>(atom), false};
    };
    work_ += static_cast<double>(2000 + (size * size * size));
    for (Index j = fixed_; j < size && (size > centre_ - kBelow || !holds); ++j) {
      if (holds || fit_.weight(j) <= 0)
        offer(size - 1, next(support_[j], fit_.energy() + fit_.loss(j), -1));
    }
    if ((holds || size == 0) && size < centre_ + kAbove) {
      const Index passes = 4 + (size * size / 2) + ((fit_.signals() - 1) * (size + 2));
      work_ += static_cast<double>(kParts<Scalar> * columns_.stride() * passes);
      fit_.additions([&] { return surcharges_.charged(bar(size + 1), -sum); },
                     [&](Index atom, double energy) {
                       if (std::ranges::find(support_, atom) == support_.end())
                         offer(size + 1, next(atom, energy, 1));
                     });
    }
    return holds;
  }

  /// When time is up before any support has the right signs. A visit drops one atom for a whole
  /// fit, and this drops half of the wrong ones, the most negative first.
  void settle_at_once() {
    support_ = std::exchange(first_seed_, {});
    while (!support_.empty() && fit_.assign(support_)) {
      if (signs_hold()) return consider();
      std::vector<std::pair<double, Index>> wrong;
      for (Index j = fixed_; j < std::ssize(support_); ++j) {
        if (!(fit_.weight(j) > 0)) wrong.emplace_back(-fit_.loss(j), support_[j]);
      }
      std::ranges::sort(wrong);
      wrong.resize(divide_up(std::ssize(wrong), 2));
      for (const auto& each : wrong) std::erase(support_, each.second);
    }
  }

  double charged(double energy) const {
    return surcharges_.charged(energy, surcharges_.of(support_));
  }

  bool signs_hold() const {
    for (Index j = fixed_; positive_ && j < std::ssize(support_); ++j) {
      if (!(fit_.weight(j) > 0)) return false;
    }
    return true;
  }

  /// Each atom pays for the rounding, so a fit that is as good with fewer wins.
  void consider() {
    const Index size = std::ssize(support_);
    const double each = price_ + (16 * kEpsilon<Scalar> * fit_.signal_energy());
    const double value = charged(fit_.energy() + fit_.error()) + (each * static_cast<double>(size));
    if (size > limit_ || !(value < best_value_ - (fit_.error() / 4))) return;
    best_value_ = value;
    best_ = support_;
    centre_ = size;
  }

  Index store() {
    const Index at = std::ssize(stored_);
    stored_.push_back(std::ssize(support_));
    stored_.insert(stored_.end(), support_.begin(), support_.end());
    return at;
  }

  WholeColumns<Scalar> columns_;
  TrialFit<Scalar> fit_;
  double column_work_;
  Team& team_;

  Index fixed_ = 0;
  Index limit_ = 0;
  double price_ = 0;
  Surcharges surcharges_;
  bool positive_ = false;

  Index width_ = 1;
  Index centre_ = 0;
  Index largest_ = 0;
  std::vector<std::vector<Entry>> levels_;  ///< for each size, by rising energy
  std::vector<Index> stored_;
  Fingerprints seen_;
  std::vector<Index> support_;
  std::vector<Index> first_seed_;
  std::vector<Index> best_;
  double best_value_ = kInfinity;
  double work_ = 0;
  Index visits_ = 0;
};

}  // namespace

template <class Scalar>
std::unique_ptr<Beam> make_beam(GramSource<Scalar>& source, HeldGram<double> held,
                                double column_work, Team& team) {
  return std::make_unique<GramBeam<Scalar>>(source, held, column_work, team);
}

template std::unique_ptr<Beam> make_beam(GramSource<double>&, HeldGram<double>, double, Team&);
template std::unique_ptr<Beam> make_beam(GramSource<std::complex<double>>&, HeldGram<double>,
                                         double, Team&);

}  // namespace lrgreedy
