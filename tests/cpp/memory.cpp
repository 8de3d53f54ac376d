#include "base/memory.hpp"

#include <gtest/gtest.h>

#include <cstdint>
#include <deque>

#include "base/team.hpp"

namespace lrgreedy {
namespace {

TEST(Buffer, IsZeroAndItsOwnThoughBlocksAreUsedAgainByManyThreads) {
  Team team(4);
  team.run(4, Index{1} << 30, [](Index task, Index) {
    const auto mark = static_cast<char>(task + 1);
    std::deque<Buffer<char>> held;
    for (Index round = 0; round < 60; ++round) {
      const Index size = (Index{1} << (round * 7 % 25)) + round;
      const Buffer<char>& block = held.emplace_back(size);
      EXPECT_EQ(reinterpret_cast<std::uintptr_t>(block.data()) % 64, 0U);
      for (const Index at : {Index{0}, size / 2, size - 1}) EXPECT_EQ(block[at], 0);
      for (const Index at : {Index{0}, size / 2, size - 1}) block[at] = mark;
      if (held.size() < 4) continue;
      EXPECT_EQ(held.front()[0], mark);
      held.pop_front();
    }
  });
}

#if defined(LRGREEDY_CHECKED_MEMORY) && defined(__has_feature)
#if __has_feature(address_sanitizer)
TEST(BufferDeathTest, TheSanitizerSeesPastTheEndOfALargeBlock) {
  const Buffer<char> block(300'000);
  volatile char* data = block.data();
  EXPECT_DEATH(data[block.size()] = 1, "heap-buffer-overflow");
}
#endif
#endif

}  // namespace
}  // namespace lrgreedy
