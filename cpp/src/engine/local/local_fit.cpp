// With v = B[:,j] for the support that holds atom j, and d = G[:,T] v, the atom joins (s = 1) or
// leaves (s = -1) by
//
//     z += s v w,   diag(B) += s |v|^2 / v[j],   c -= s d w,   rho -= s |d|^2 / v[j],
//
// where w = z[j] / v[j] is its correlation while it is outside. v and d are 0 far from j, and the
// gains and the losses are kept in trees. All of that is in double precision. Dense atoms are kept
// apart, as border.hpp describes.
#include "engine/local/local_fit.hpp"

#include <Eigen/SparseCholesky>
#include <utility>

#include "engine/local/local_candidates.hpp"
#include "engine/local/overlap_graph.hpp"
#include "engine/refinement.hpp"

namespace lrgreedy {
namespace {

/// With more atoms, the general fit is too slow to be asked about one that rounding bars.
constexpr Index kMostHandedOver = 1000;

template <class Scalar>
class LocalFit final : public Fit {
 public:
  using Wide = WideOf<Scalar>;
  using Slot = typename OverlapGraph<Wide>::Slot;
  using Weights = typename Border<Wide>::Weights;

  LocalFit(GramSource<Scalar>& source, SparseGram<Wide> gram, Atoms dense, double general_work,
           Team& team)
      : source_(source),
        gram_(std::move(gram)),
        general_work_(general_work),
        team_(team),
        border_(dense, source.traits().size, gram_, source.traits().ridge),
        candidates_(source, border_) {}

  Index atoms() const override { return source_.traits().size; }
  Index signals() const override { return 1; }
  Scales scales() const override { return scales_of(source_); }
  void configure(const Selection& selection) override { selection_ = selection; }

  std::vector<Index> assign(Atoms given) override {
    reset();
    std::vector<Index> dependent;
    for (const Index atom : given) {
      team_.poll();
      if (is_too_slow() || add(atom) == kRefused) dependent.push_back(atom);
    }
    if (size() > kMostHandedOver && !is_too_slow() && !dependent.empty()) successor = nullptr;
    return dependent;
  }

  Atoms support() const override { return support_; }
  double energy() const override { return energy_; }
  double least_energy() const override { return energy_ - uncertainty_; }
  double signal_energy(Index /*signal*/) const override { return energy_; }
  double signal_length(Index /*signal*/) const override { return length(); }
  double length() const override { return border_.is_active() ? Fit::length() : length_; }
  double coefficient_energy(Index position) const override {
    return abs2(true_z(slot_at(position)));
  }
  double loss(Index position) const override { return true_loss(slot_at(position)); }

  Coefficient coefficient(Index /*signal*/, Index position) const override {
    return source_.coefficient(support_[position], static_cast<Scalar>(at(position).z));
  }

  void measure() override {
    if (std::exchange(is_measured_, true)) return;
    if (border_.is_active()) absorb(border_.shift());
    refine_against_data();
    uncertainty_ = 0;
    length_ = 0;
    for (Index j = 0; j < size(); ++j) {
      length_ += abs2(at(j).z);
      rank_loss(slot_at(j));
      if (graph_[slot_at(j)].is_apart) candidates_.clear_correlation(support_[j]);
    }
    solve_border();
  }

  Index least_useful(Index first) const override {
    for (; fixed_ < std::min(first, size()); ++fixed_)
      losses_.set(slot_at(fixed_), MaxTree::kLowest);
    const double top = losses_.top();
    Slot least = top == MaxTree::kLowest ? kNone : static_cast<Slot>(losses_.first_reaching(top));
    if (border_.is_active()) least = least_beside_border(least, first);
    return least == kNone ? kNone : position_of(graph_[least].atom);
  }

  Candidate best(Index /*additions_left*/) override {
    // The correlations carry the rounding errors of the time when they were largest.
    if (energy_ < 16 * kEpsilon<Scalar> * correlated_energy_) {
      measure();
      correlate();
    }
    if (candidates_.appraisals() + appraisals_ > atoms() / 2) absorb(border_.shift());
    const Candidate best = candidates_.best();
    if (is_too_slow()) return {best.index, best.score, 0};
    if (best.doubt != kNone && size() > kMostHandedOver) successor = nullptr;
    return best;
  }

  /// Exchanges are left to the general fit.
  Candidate best_replacement(Index position) override { return {.doubt = support_[position]}; }

  bool may_add(Index atom) override { return candidates_.is_open(atom); }

  double add(Index atom) override {
    if (!may_add(atom)) return kRefused;
    const double norm = candidates_.true_norm(atom);
    const double gain = abs2(candidates_.true_correlation(atom)) / norm;
    const bool is_dense = border_.holds(atom);
    const Slot slot = graph_.insert(atom, gram_, source_.traits().ridge, is_dense);
    members_.resize(graph_.capacity());
    losses_.extend(graph_.capacity());
    members_[slot] = {.joined = ++joined_};
    solved_ = kNone;
    const bool is_new =
        is_dense ? norm > NormLevels<RealOf<Scalar>>(0, source_.traits().inherited.worst).error
                 : solve(slot) && (1 / std::real(graph_.values()[0])) - border_.atom_spread(atom) >
                                      least_norm();
    candidates_.bar(atom, !is_new);
    if (!is_new) {
      graph_.erase(slot);
      return kRefused;
    }
    support_.push_back(atom);
    border_.seat(slot, atom);
    if (is_dense) {
      solve_border();
      absorb(border_.shift());
      return account(1, gain, 1 / norm);
    }
    const double own = std::real(graph_.values()[0]);
    const Wide correlation = candidates_.correlation(atom);
    border_.raise_leverages(border_.atom_spread(atom) * own);
    move(1, correlation, Weights(border_.of_atom(atom)));
    return border_.is_active() ? account(1, gain, 1 / norm)
                               : account(1, abs2(correlation) * own, own);
  }

  double remove(Index position) override {
    const Index atom = support_[position];
    const Slot slot = graph_.slot_of(atom);
    if (graph_[slot].is_apart) return remove_dense(position);
    solve(slot);
    const double own = std::real(graph_.values()[0]);
    const Wide correlation = members_[slot].z / own;
    const Weights of_border = border_.of_member(slot) / own;
    const double loss = border_.is_active() ? true_loss(slot) : abs2(correlation) * own;
    move(-1, correlation, of_border);
    account(-1, loss, own);
    graph_.erase(slot);
    support_.erase(support_.begin() + position);
    members_[slot].is_watched = false;
    losses_.set(slot, MaxTree::kLowest);
    candidates_.open(atom, correlation, 1 / own);
    border_.of_atom(atom) = of_border;
    candidates_.note_leverages(atom, atom + 1);
    return loss;
  }

  void weights(Index leaving, std::vector<double>& out) override {
    out.clear();
    for (Index j = 0; j < size(); ++j) out.push_back(std::real(true_z(slot_at(j))));
    if (leaving == kNone) return;
    if (border_.is_active()) return subtract_member(slot_at(leaving), out);
    without(leaving, [&](Slot slot, double z) { out[position_of(graph_[slot].atom)] = z; });
  }

  // Only the members that have changed since the signs last held need a look. A border changes
  // them all.

  Index most_negative(Index first, Index leaving, std::vector<double>& scratch) override {
    if (border_.width() > 0) return Fit::most_negative(first, leaving, scratch);
    Slot worst = kNone;
    double least = 0;
    const auto look = [&](Slot slot, double z) {
      if (z > least || !is_signed(slot, first)) return;
      if (leaving != kNone && graph_[slot].atom == support_[leaving]) return;
      worst = slot;
      least = z;
    };
    if (leaving != kNone) {
      without(leaving, look);
    } else {
      for (const Slot slot : watched_) {
        if (members_[slot].is_watched) look(slot, std::real(members_[slot].z));
      }
      if (worst == kNone) stop_watching();
    }
    return worst == kNone ? kNone : position_of(graph_[worst].atom);
  }

  void mark_feasible(std::vector<double>& feasible) override {
    border_.width() > 0 ? Fit::mark_feasible(feasible) : stop_watching();
  }

  Index step_to_boundary(Index first, std::vector<double>& feasible,
                         std::vector<double>& scratch) override {
    if (border_.width() > 0) return Fit::step_to_boundary(first, feasible, scratch);
    Slot leaving = kNone;
    double step = 0;
    for (const Slot slot : watched_) {
      const Member& member = members_[slot];
      if (!member.is_watched || std::real(member.z) > 0 || !is_signed(slot, first)) continue;
      const double reach = reach_of(member.feasible, std::real(member.z));
      if (leaving == kNone || reach < step) {
        leaving = slot;
        step = reach;
      }
    }
    for (const Slot slot : watched_)
      members_[slot].feasible += step * (std::real(members_[slot].z) - members_[slot].feasible);
    return leaving == kNone ? kNone : position_of(graph_[leaving].atom);
  }

  Index least_useful_in_sign(Index first, std::vector<double>& scratch) override {
    if (border_.width() > 0) return Fit::least_useful_in_sign(first, scratch);
    std::vector<Slot> tried;
    Index found = least_useful(first);
    for (; found != kNone && most_negative(first, found, scratch) != kNone;
         found = least_useful(first)) {
      tried.push_back(slot_at(found));
      losses_.set(tried.back(), MaxTree::kLowest);
    }
    for (const Slot slot : tried) rank_loss(slot);
    return found;
  }

 private:
  struct Member {
    Wide z = 0;
    double inverse = 0;  ///< B[j,j]
    Index joined = 0;
    double feasible = 0;
    bool is_watched = false;

    double loss() const { return abs2(z) / inverse; }
  };

  Slot slot_at(Index position) const { return graph_.slot_of(support_[position]); }
  const Member& at(Index position) const { return members_[slot_at(position)]; }

  Index position_of(Index atom) const {
    const auto joined = [this](Index each) { return members_[graph_.slot_of(each)].joined; };
    return std::ranges::lower_bound(support_, joined(atom), {}, joined) - support_.begin();
  }

  bool is_signed(Slot slot, Index first) const {
    return first == 0 || members_[slot].joined > at(first - 1).joined;
  }

  Wide true_z(Slot slot) const {
    return members_[slot].z - border_.member_times(slot, border_.shift());
  }
  double true_inverse(Slot slot) const {
    return members_[slot].inverse + border_.member_spread(slot);
  }
  double true_loss(Slot slot) const { return abs2(true_z(slot)) / true_inverse(slot); }

  /// Given the member with the least local loss, if there is one.
  Slot least_beside_border(Slot least, Index first) const {
    double lowest = least == kNone ? std::numeric_limits<double>::infinity() : true_loss(least);
    const auto contend = [&](Index slot) {
      ++appraisals_;
      const double loss = true_loss(static_cast<Slot>(slot));
      if (loss < lowest) least = static_cast<Slot>(slot);
      lowest = std::min(lowest, loss);
    };
    if (least != kNone) losses_.for_each_reaching(-border_.most_local_loss(lowest), contend);
    for (const Index atom : border_.atoms()) {
      const Slot slot = graph_.slot_of(atom);
      if (slot != kNone && is_signed(slot, first)) contend(slot);
    }
    return least;
  }

  void solve_border() {
    border_.solve([this](Index atom) { return candidates_.correlation(atom); });
  }

  /// Changes the coefficients that the local fit takes as given.
  void absorb(const Weights& given) {
    const Weights change = given;  // NOLINT(performance-*): it may be the shift, which moves below
    candidates_.absorb(change);
    solve_border();
    border_.forget_leverages();
    candidates_.note_leverages(0, atoms());
    length_ = 0;
    for (Index j = 0; j < size(); ++j) {
      const Slot slot = slot_at(j);
      members_[slot].z -= border_.member_times(slot, change);
      length_ += abs2(members_[slot].z);
      if (!graph_[slot].is_apart) border_.note_member(slot, members_[slot].inverse);
      rank_loss(slot);
    }
    appraisals_ = 0;
  }

  double remove_dense(Index position) {
    const Index atom = support_[position];
    const Slot slot = graph_.slot_of(atom);
    const double loss = account(-1, true_loss(slot), true_inverse(slot));
    absorb(-members_[slot].z * border_.unit(atom));
    graph_.erase(slot);
    support_.erase(support_.begin() + position);
    border_.unseat(atom);
    const double norm = std::real(border_.atom_times(atom, border_.unit(atom)));
    candidates_.open(atom, candidates_.correlation(atom), norm);
    solve_border();
    absorb(border_.shift());
    return loss;
  }

  /// weights -= B[:,slot] z[slot] / B[slot,slot]
  void subtract_member(Slot slot, std::vector<double>& weights) {
    const Wide step = true_z(slot) / true_inverse(slot);
    const Weights weighed = border_.weighed_member(slot) * step;
    for (Index j = 0; j < size(); ++j)
      weights[j] -= std::real(border_.member_times(slot_at(j), weighed));
    if (graph_[slot].is_apart) return;
    solve(slot);
    for (std::size_t j = 0; j < graph_.values().size(); ++j)
      weights[position_of(graph_[graph_.neighbours()[j]].atom)] -=
          std::real(graph_.values()[j] * step);
  }

  void reset() {
    border_.reset();
    graph_.reset(atoms());
    support_.clear();
    watched_.clear();
    candidates_.reset(selection_);
    losses_.reset(1);
    energy_ = source_.evaluate(0, {}, nullptr, nullptr);
    uncertainty_ = length_ = trace_ = debt_ = 0;
    fixed_ = crowded_ = 0;
    solved_ = kNone;
    is_measured_ = true;
    correlate();
  }

  std::vector<Scalar> coefficients() const {
    std::vector<Scalar> z;
    for (Index j = 0; j < size(); ++j) z.push_back(static_cast<Scalar>(at(j).z));
    return z;
  }

  void correlate() {
    candidates_.correlate(support_, coefficients().data());
    correlated_energy_ = energy_;
    solve_border();
  }

  void refine_against_data() {
    std::vector<Index> positions(graph_.capacity());
    for (Index j = 0; j < size(); ++j) positions[slot_at(j)] = j;
    std::vector<Eigen::Triplet<Wide, Index>> entries;
    for (Index j = 0; j < size(); ++j) {
      const auto& node = graph_[slot_at(j)];
      if (!node.is_apart) entries.emplace_back(j, j, node.diagonal);
      for (Index i = 0; node.is_apart && i < size(); ++i) {
        const Wide entry = border_.gram(support_[i], node.atom);
        entries.emplace_back(i, j, entry);
        if (!graph_[slot_at(i)].is_apart) entries.emplace_back(j, i, conj(entry));
      }
      for (const auto& link : node.links) entries.emplace_back(positions[link.other], j, link.gram);
    }
    Eigen::SparseMatrix<Wide> gram(size(), size());
    gram.setFromTriplets(entries.begin(), entries.end());
    Eigen::SimplicialLDLT<Eigen::SparseMatrix<Wide>> factor;
    if (size() > 0) factor.compute(gram);
    std::vector<Scalar> z = coefficients();
    Vector<Scalar> left(size());
    Vector<Scalar> step(size());
    using Real = RealOf<Scalar>;
    energy_ = refine<Real>(
        static_cast<Real>(source_.traits().rounding_energy),
        [&] {
          const Real energy = source_.evaluate(0, support_, z.data(), left.data());
          const Vector<Wide> wide = left.template cast<Wide>();
          if (size() > 0) step = Vector<Wide>(factor.solve(wide)).template cast<Scalar>();
          return Correction<Real>{energy, std::real(left.dot(step)), step.squaredNorm(),
                                  as_vector(z.data(), size()).squaredNorm()};
        },
        [&] { as_vector(z.data(), size()) += step; });
    for (Index j = 0; j < size(); ++j) members_[slot_at(j)].z = z[j];
  }

  bool solve(Slot slot) {
    if (std::exchange(solved_, slot) == slot) return true;
    return graph_.solve(slot, trace_);
  }

  /// Calls action(slot, z) for the members whose z would change without this one.
  template <class Action>
  void without(Index position, const Action& action) {
    solve(slot_at(position));
    const std::vector<Wide>& v = graph_.values();
    for (std::size_t j = 0; j < v.size(); ++j) {
      const Slot slot = graph_.neighbours()[j];
      action(slot, std::real(members_[slot].z - (v[j] * at(position).z / v[0])));
    }
  }

  /// Below this, a rho that the present neighbourhood has changed is mostly error.
  double least_norm() const {
    const std::vector<Wide>& v = graph_.values();
    double most = 0;
    for (std::size_t j = 0; j < v.size(); ++j) {
      const double after =
          members_[graph_.neighbours()[j]].inverse + (abs2(v[j]) / std::real(v[0]));
      most = std::max(most, after);
    }
    const double data = std::max<double>(source_.traits().inherited.worst, kEpsilon<Scalar>);
    return (256 * kEpsilon<Wide> * (16 + most)) + (16 * data * data * most) +
           (std::is_same_v<Scalar, Wide> ? 0 : 16 * kEpsilon<Scalar>);
  }

  /// Of a local atom, with this c and this row of H while it is outside.
  void move(double sign, Wide correlation, const Weights& of_border) {
    const std::vector<Wide>& v = graph_.values();
    const double own = std::real(v[0]);
    const double floor = sign > 0 ? least_norm() : 0;
    double work = graph_.work();
    for (std::size_t j = 0; j < v.size(); ++j) {
      const Slot slot = graph_.neighbours()[j];
      update_member(slot, sign * v[j] * correlation, sign * abs2(v[j]) / own);
      border_.of_member(slot) += (sign * v[j]) * of_border;
      work += static_cast<double>(candidates_.gather(graph_[slot].column, v[j]));
    }
    candidates_.apply(sign * correlation, sign * of_border, sign / own, floor);
    for (std::size_t j = sign > 0 ? 0 : 1; border_.is_active() && j < v.size(); ++j)
      border_.note_member(graph_.neighbours()[j], members_[graph_.neighbours()[j]].inverse);
    charge(work, std::ssize(v));
  }

  /// For a move that changes the energy by this much, of an atom with this B[j,j]. Returns the
  /// first.
  double account(double sign, double change, double own) {
    const double rounding = is_measured_ ? kEpsilon<Scalar> : kEpsilon<Wide>;
    uncertainty_ += (64 * rounding * std::abs(energy_)) + (64 * kEpsilon<Scalar> * own * change) +
                    (4 * std::sqrt(source_.traits().rounding_energy * own * change));
    energy_ -= sign * change;
    correlated_energy_ = std::max(correlated_energy_, energy_);
    is_measured_ = false;
    solved_ = kNone;
    return change;
  }

  void update_member(Slot slot, Wide step, double inverse_step) {
    Member& member = members_[slot];
    if (selection_.positive() && border_.width() == 0 && !std::exchange(member.is_watched, true)) {
      member.feasible = std::real(member.z);
      watched_.push_back(slot);
    }
    length_ += abs2(member.z + step) - abs2(member.z);
    member.z += step;
    member.inverse += inverse_step;
    trace_ += inverse_step;
    rank_loss(slot);
  }

  void rank_loss(Slot slot) {
    if (is_signed(slot, fixed_) && members_[slot].inverse > 0)
      losses_.set(slot, -members_[slot].loss());
  }

  void stop_watching() {
    for (const Slot slot : watched_) members_[slot].is_watched = false;
    watched_.clear();
  }

  /// A hand-over costs about half a general move for each member, so it should come early if the
  /// neighbourhoods cover the support, and otherwise once they have wasted a part of that.
  void charge(double work, Index neighbours) {
    const double general = general_work_ + static_cast<double>(size() * size());
    debt_ = std::max(debt_ + (work / general) - 1, 0.0);
    if (neighbours >= std::max(Index{24}, size() / 2) && 4 * work > general) ++crowded_;
  }

  bool is_too_slow() const {
    return successor && (crowded_ >= 4 || 8 * debt_ > static_cast<double>(32 + size()));
  }

  GramSource<Scalar>& source_;
  SparseGram<Wide> gram_;
  double general_work_;
  Team& team_;
  Selection selection_;
  Border<Wide> border_;
  LocalCandidates<Scalar> candidates_;

  OverlapGraph<Wide> graph_;
  std::vector<Member> members_;  ///< by slot
  std::vector<Index> support_;
  std::vector<Slot> watched_;
  mutable MaxTree losses_;  ///< negated, by slot
  mutable Index fixed_ = 0;
  mutable Index appraisals_ = 0;  ///< of losses, since the border was last absorbed
  Index joined_ = 0;
  Slot solved_ = kNone;

  double energy_ = 0;
  double uncertainty_ = 0;
  double correlated_energy_ = 0;
  double length_ = 0;
  double trace_ = 0;
  bool is_measured_ = false;
  double debt_ = 0;
  Index crowded_ = 0;
};

}  // namespace

template <class Scalar>
std::unique_ptr<Fit> local_fit(GramSource<Scalar>& source, SparseGram<WideOf<Scalar>> gram,
                               Atoms dense, double general_work, Team& team) {
  return std::make_unique<LocalFit<Scalar>>(source, std::move(gram), dense, general_work, team);
}

#define LRGREEDY_INSTANTIATE(Scalar)                                                              \
  template std::unique_ptr<Fit> local_fit(GramSource<Scalar>&, SparseGram<WideOf<Scalar>>, Atoms, \
                                          double, Team&);
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_INSTANTIATE)

}  // namespace lrgreedy
