#include "base/team.hpp"

#include <gtest/gtest.h>

#include <stdexcept>
#include <thread>
#include <vector>

namespace lrgreedy {
namespace {

constexpr Index kMuchWork = 1'000'000;

TEST(Team, RunsEachTaskOnce) {
  Team team(3);
  std::vector<int> runs(101);
  for (int round = 0; round < 200; ++round) {
    team.run(std::ssize(runs), kMuchWork, [&](Index task, Index worker) {
      ASSERT_LT(worker, team.size());
      ++runs[task];
    });
  }
  EXPECT_EQ(runs, std::vector<int>(101, 200));
}

TEST(Team, PassesAnExceptionOnAndStaysUsable) {
  Team team(3);
  const auto failing = [](Index task, Index) {
    if (task == 17) throw std::domain_error("seventeen");
  };
  EXPECT_THROW(team.run(20, kMuchWork, failing), std::domain_error);
  std::vector<int> runs(20);
  team.run(20, kMuchWork, [&](Index task, Index) { ++runs[task]; });
  EXPECT_EQ(runs, std::vector<int>(20, 1));
}

TEST(Team, IsInterruptedByItsWatch) {
  Team team(2, [] { throw std::domain_error("stop"); });
  const auto endless = [&](Index, Index worker) {
    Team inner(team, worker);
    for (;;) {
      inner.poll();
      std::this_thread::yield();
    }
  };
  EXPECT_THROW(team.run(2, kMuchWork, endless), std::domain_error);
}

// The pauses fall before, about and after the moment at which waiting helpers give up.
TEST(Team, FollowsOthersOfAnySizeAtAnyDistance) {
  const auto calls = [] {
    for (Index call = 0; call < 400; ++call) {
      std::this_thread::sleep_for(std::chrono::microseconds(call % 3 == 0 ? 2 * call : 0));
      Team team(call % 16 == 0 ? 3 : 2);
      std::vector<int> runs(9);
      if (call % 7 == 0) {
        const auto failing = [](Index, Index) { throw std::domain_error("all"); };
        EXPECT_THROW(team.run(9, kMuchWork, failing), std::domain_error);
        continue;
      }
      team.run(9, kMuchWork, [&](Index task, Index worker) { runs[task] += worker < team.size(); });
      ASSERT_EQ(runs, std::vector<int>(9, 1));
    }
  };
  calls();
  std::thread other(calls);
  calls();
  other.join();
}

}  // namespace
}  // namespace lrgreedy
