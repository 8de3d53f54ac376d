#include "synthesis/sample.hpp"

#include <array>

#include "base/deadline.hpp"
#include "engine/sampling/chain.hpp"
#include "synthesis/checks.hpp"

namespace lrgreedy {
namespace {

constexpr Index kChains = 8;
constexpr double kLargeError = 0.08;
constexpr Index kFirstFlips = 64;  // of each chain

void check_model(const SupportModel& model, const Sampling& sampling, Index columns) {
  const auto require = [](bool condition) {
    if (!condition) throw std::invalid_argument("the model does not suit the columns of M");
  };
  const auto is_column = [=](Index group) { return group >= 0 && group < columns; };
  require(model.groups.empty() || std::ssize(model.groups) == columns);
  require(std::ranges::all_of(model.groups, is_column));
  std::vector<bool> is_open(columns, model.groups.empty());
  for (const Index group : model.groups) is_open[group] = true;
  require(std::ranges::is_sorted(is_open, std::greater{}));
  const Index free = std::count(is_open.begin(), is_open.end(), true) - std::ssize(model.include) -
                     std::ssize(model.exclude);
  const auto take = [&](std::vector<bool>& open, Atoms atoms) {
    for (const Index atom : atoms) {
      require(is_column(atom) && open[atom]);
      open[atom] = false;
    }
  };
  take(is_open, model.include);
  take(is_open, model.exclude);
  for (const auto& [one, other] : sampling.exchanges) {
    std::vector<bool> open = is_open;
    require(!one.empty() && !other.empty());
    take(open, one);
    take(open, other);
  }
  take(is_open, sampling.start);
  require(model.own_ridges.size() == model.own_chances.size() && model.apart >= 0 &&
          model.apart <= (model.knows_ridge() ? 0 : std::ssize(model.include)));
  require(!sampling.enumerates || (model.knows_ridge() && sampling.start.empty() && free <= 24));
  require(model.tilts.empty() || model.tilts.size() == is_open.size());
  require(std::ssize(model.log_odds) == free && model.ridge > 0);
}

/// A chain with what it needs to itself.
template <class Wide>
struct Walker {
  Walker(Team& whole, Dictionary<Wide>& dictionary, const Plan& plan)
      : team(1, [this] { worker->poll(); }),
        worker(&whole),
        source(dictionary, dictionary.access_by(plan, team), 1) {}

  Team team;
  Team* worker;  ///< that runs it now
  SynthesisSource<Wide> source;
  std::optional<Chain<Wide>> chain;
  Index flips = 0;
};

template <class Wide>
using Tallies = std::vector<Tally<Wide>*>;

/// The largest standard error of the mean over the chains, of `value(tally, i)`.
template <class Wide, class Value>
double largest_error(const Tallies<Wide>& tallies, Index count, const Value& value) {
  const auto chains = static_cast<double>(tallies.size());
  double largest = 0;
  for (Index i = 0; i < count; ++i) {
    double sum = 0;
    double squares = 0;
    for (const Tally<Wide>* tally : tallies) {
      const double own = value(*tally, i) / tally->weight;
      sum += own;
      squares += own * own;
    }
    largest = std::max(largest, squares - (sum * sum / chains));
  }
  return std::sqrt(largest / (chains * std::max(chains - 1, 1.0)));
}

template <class Wide>
double error_of_chances(const Tallies<Wide>& tallies) {
  return largest_error<Wide>(tallies, tallies[0]->chances.size(),
                             [](const Tally<Wide>& tally, Index i) { return tally.chances[i]; });
}

/// The means come from the visits.
template <class Wide>
double error_of_visits(const Tallies<Wide>& tallies) {
  return largest_error<Wide>(
      tallies, std::ssize(tallies[0]->columns),
      [](const Tally<Wide>& tally, Index i) { return tally.columns[i].weight; });
}

/// Of the columns in the draws, those that correlate by at least a half.
template <class Wide>
void find_alike(GramSource<Wide>& source, Averages& out) {
  constexpr Index kMostFirsts = 256;
  std::vector<Index> counts(source.traits().size, 0);
  for (const Draw& draw : out.draws) {
    for (const Index column : draw.columns) ++counts[column];
  }
  std::vector<Index> drawn;
  for (Index column = 0; column < std::ssize(counts); ++column) {
    if (counts[column] > 0 && counts[column] < std::ssize(out.draws)) drawn.push_back(column);
  }
  std::ranges::stable_sort(drawn, std::greater{}, [&](Index column) { return counts[column]; });
  std::vector<Wide> products(padded(std::ssize(drawn)));
  for (const Index first : Atoms(drawn).first(std::min(std::ssize(drawn), kMostFirsts))) {
    if (200 * counts[first] < std::ssize(out.draws)) break;
    source.cross(drawn, first, products.data());
    std::vector<Index> alike{first};
    for (Index i = 0; i < std::ssize(drawn); ++i) {
      if (drawn[i] != first && abs2(products[i]) >= 0.25) alike.push_back(drawn[i]);
    }
    if (alike.size() > 1) out.alike.push_back(std::move(alike));
  }
}

/// All chains count alike.
template <class Wide>
Averages pooled(const Tallies<Wide>& tallies, GramSource<Wide>& source) {
  const auto chains = static_cast<double>(tallies.size());
  Averages out;
  out.error = error_of_chances<Wide>(tallies);
  out.probability.resize(tallies[0]->chances.size());
  double noise = 0;
  for (Tally<Wide>* tally : tallies) {
    const double share = 1 / (chains * tally->weight);
    for (Index i = 0; i < tally->chances.size(); ++i)
      out.probability[i] += share * tally->chances[i];
    noise += share * tally->noise;
    std::ranges::move(tally->draws, std::back_inserter(out.draws));
  }
  out.noise_std = std::sqrt(noise) * source.traits().unit;
  for (Index column = 0; column < source.traits().size; ++column) {
    Wide mean = 0;
    double variance = 0;
    for (const Tally<Wide>* tally : tallies) {
      const auto& own = tally->columns[column];
      mean += own.mean * (own.weight / (chains * tally->weight));
    }
    for (const Tally<Wide>* tally : tallies) {
      const auto& own = tally->columns[column];
      const double absent = std::max(tally->weight - own.weight, 0.0);
      variance += (own.squares + (own.weight * abs2(own.mean - mean)) + (absent * abs2(mean))) /
                  (chains * tally->weight);
    }
    out.mean.push_back(source.coefficient(column, mean));
    out.deviation.push_back(source.coefficient(column, std::sqrt(variance)).real());
  }
  find_alike(source, out);
  return out;
}

}  // namespace

template <class Wide>
Averages sample(Team& team, Dictionary<Wide>& dictionary, MatrixView<Wide> signal,
                const SupportModel& model, const Sampling& sampling) {
  check_rows(dictionary, signal);
  if (signal.cols != 1) throw std::invalid_argument("a sampler takes one signal");
  check_model(model, sampling, dictionary.cols());
  const Deadline deadline(sampling.seconds);
  const Deadline of_warm_up(sampling.seconds / 4);
  const Plan plan = plan_sampling(dictionary.shape(), sampling.flips);
  dictionary.prepare(team, plan);
  dictionary.survey(team);

  std::array<std::optional<Walker<Wide>>, kChains> walkers;
  Tallies<Wide> tallies;
  const auto begin = [&](Team& worker, Index number, Index draws) {
    Walker<Wide>& walker = walkers[number].emplace(worker, dictionary, plan);
    walker.source.load(signal);
    walker.chain.emplace(walker.source, walker.team, model, sampling, number, draws, deadline);
  };
  if (sampling.enumerates) {
    begin(team, 0, sampling.draws);
    walkers[0]->chain->enumerate();
    Averages out = pooled<Wide>({&walkers[0]->chain->tally()}, walkers[0]->source);
    out.error = 0;
    return out;
  }

  const Index work = plan.sharing == Sharing::kSpreadRuns ? Index{1} << 30 : 0;
  const auto advance = [&](Index flips) {
    team.run(kChains, work, [&](Index number, Index thread) {
      Team worker(team, thread);
      std::optional<Walker<Wide>>& walker = walkers[number];
      if (number > 0 && deadline.passed()) return;
      if (!walker) begin(worker, number, divide_up(sampling.draws, kChains));
      walker->worker = &worker;
      // No chain takes the time of those after it.
      const Deadline of_turn(sampling.seconds / 32);
      for (Index flip = 0; flip < flips; ++flip) {
        walker->chain->step();
        ++walker->flips;
        if (deadline.passed() || of_turn.passed()) break;
      }
    });
    team.poll();
    tallies.clear();
    for (std::optional<Walker<Wide>>& walker : walkers) {
      if (walker && walker->chain->tally().weight > 0) tallies.push_back(&walker->chain->tally());
    }
  };

  // The chains run in stages that each add half. What they have counted is dropped as a warm-up
  // while it is under a fifth of what they are likely to need.
  // Chains that disagree at the end get as long again.
  const Index usual = std::max(sampling.flips / kChains, 2 * kFirstFlips);
  Index most = usual;
  Index done = 0;
  for (Index end = kFirstFlips;; end = std::min(most, end + std::max(end / 2, kFirstFlips))) {
    const Index before = done;
    while (done < end && (done == before || !deadline.passed())) {
      const Index flips = std::min(end - done, std::max(most / 64, kFirstFlips));
      advance(flips);
      done += flips;
      if (sampling.report) sampling.report(kChains * done);
    }
    const double error =
        std::max(error_of_chances<Wide>(tallies), error_of_visits<Wide>(tallies) / 1.5);
    const bool is_enough = error <= sampling.error && done >= 8 * kFirstFlips;
    if (done == usual && error_of_chances<Wide>(tallies) > kLargeError) most = 2 * usual;
    if (is_enough || done == most || deadline.passed()) break;
    const bool is_early = done == kFirstFlips || (5 * done <= most && error > 3 * sampling.error);
    if (is_early && !of_warm_up.passed()) {
      for (Tally<Wide>* tally : tallies) tally->clear();
    }
  }
  Averages out = pooled<Wide>(tallies, walkers[0]->source);
  for (const std::optional<Walker<Wide>>& walker : walkers) out.flips += walker ? walker->flips : 0;
  return out;
}

template Averages sample(Team&, Dictionary<double>&, MatrixView<double>, const SupportModel&,
                         const Sampling&);
template Averages sample(Team&, Dictionary<std::complex<double>>&, MatrixView<std::complex<double>>,
                         const SupportModel&, const Sampling&);

}  // namespace lrgreedy
