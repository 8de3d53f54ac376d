#include "base/memory.hpp"

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <cstring>
#include <new>

// A sanitizer must see every block, so it gets no pool.
#if defined(__linux__) && !defined(LRGREEDY_CHECKED_MEMORY)
#define LRGREEDY_POOL
#include <sys/mman.h>
#endif

namespace lrgreedy {
namespace {

constexpr std::size_t kCacheLine = 64;

#ifdef LRGREEDY_POOL
constexpr std::size_t kUnit = std::size_t{128} << 10;
constexpr std::size_t kLarge = 2 * kUnit;
constexpr std::size_t kHugePage = std::size_t{2} << 20;

/// There are few sizes, so that a block is likely to serve again. From one huge page on they are
/// whole ones, which the kernel then also aligns to one.
std::size_t units_for(std::size_t bytes) {
  const std::size_t whole = bytes >= kHugePage ? kHugePage : std::bit_floor(bytes) / 2;
  return (bytes + whole - 1) / whole * (whole / kUnit);
}

/// Released blocks. There is no lock, which a fork could leave held: a slot points into its block,
/// by as many bytes as that has units.
class BlockPool {
 public:
  /// Null if it has no block of this size.
  void* take(std::size_t units) {
    for (std::atomic<char*>& slot : slots_) {
      char* held = slot;
      if (held == nullptr || units_of(held) != units) continue;
      if (!slot.compare_exchange_strong(held, nullptr)) continue;
      units_ -= units;
      return held - units;
    }
    return nullptr;
  }

  /// The oldest blocks make room.
  void put(void* block, std::size_t units) {
    if (units > kMostUnits) {
      munmap(block, units * kUnit);
      return;
    }
    units_ += units;
    const std::size_t newest = next_++;
    discard(slots_[newest % kSlots].exchange(static_cast<char*>(block) + units));
    for (std::size_t age = 1; age <= kSlots && units_ > kMostUnits; ++age) {
      discard(slots_[(newest + age) % kSlots].exchange(nullptr));
    }
  }

 private:
  static constexpr std::size_t kSlots = 32;
  static constexpr std::size_t kMostUnits = (std::size_t{64} << 20) / kUnit;

  static std::size_t units_of(const char* held) {
    return reinterpret_cast<std::uintptr_t>(held) % 4096;
  }

  void discard(char* held) {
    if (held == nullptr) return;
    const std::size_t units = units_of(held);
    units_ -= units;
    munmap(held - units, units * kUnit);
  }

  std::array<std::atomic<char*>, kSlots> slots_{};
  std::atomic<std::size_t> units_{0};
  std::atomic<std::size_t> next_{0};
};

BlockPool& block_pool() {
  static constinit BlockPool only;
  return only;
}

void* allocate_large(std::size_t bytes, bool zeroed) {
  if (void* kept = block_pool().take(units_for(bytes))) {
    return zeroed ? std::memset(kept, 0, bytes) : kept;
  }
  const std::size_t size = units_for(bytes) * kUnit;
  void* block = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (block == MAP_FAILED) throw std::bad_alloc();
  if (size >= kHugePage) madvise(block, size, MADV_HUGEPAGE);  // failure costs only speed
  return block;
}
#endif

}  // namespace

#ifdef LRGREEDY_CHECKED_MEMORY
// Exact bounds for a sanitizer, and NaN wherever nothing was written.
void* allocate(std::size_t bytes, bool zeroed) {
  return std::memset(::operator new(bytes, std::align_val_t{kCacheLine}), zeroed ? 0 : 0xff, bytes);
}
#else
// The aligned operator new is several times as slow. The byte before a block says where it began.
void* allocate(std::size_t bytes, bool zeroed) {
#ifdef LRGREEDY_POOL
  if (bytes >= kLarge) return allocate_large(bytes, zeroed);
#endif
  auto* start = static_cast<char*>(::operator new(bytes + kCacheLine));
  const std::size_t gap = kCacheLine - (reinterpret_cast<std::uintptr_t>(start) % kCacheLine);
  start[gap - 1] = static_cast<char>(gap);
  return zeroed ? std::memset(start + gap, 0, bytes) : start + gap;
}
#endif

void release(void* block, [[maybe_unused]] std::size_t bytes) noexcept {
#ifdef LRGREEDY_POOL
  if (bytes >= kLarge) {
    block_pool().put(block, units_for(bytes));
    return;
  }
#endif
#ifdef LRGREEDY_CHECKED_MEMORY
  ::operator delete(block, std::align_val_t{kCacheLine});
#else
  auto* aligned = static_cast<char*>(block);
  ::operator delete(aligned - aligned[-1]);
#endif
}

}  // namespace lrgreedy
