#include "lrgreedy/memory.hpp"

#include <cstring>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace lrgreedy {
namespace {

constexpr std::align_val_t kCacheLine{64};

#ifdef __linux__
constexpr std::size_t kHugePage = std::size_t{2} << 20;

/// Whole huge pages, which the kernel then also aligns to one.
std::size_t mapped_size(std::size_t bytes) {
  return (bytes + kHugePage - 1) / kHugePage * kHugePage;
}
#endif

}  // namespace

void* allocate_zeroed(std::size_t bytes) {
#ifdef __linux__
  if (bytes >= kHugePage) {
    void* block = mmap(nullptr, mapped_size(bytes), PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (block == MAP_FAILED) throw std::bad_alloc();
    madvise(block, mapped_size(bytes), MADV_HUGEPAGE);  // a hint: failure costs only speed
    return block;
  }
#endif
  return std::memset(::operator new(bytes, kCacheLine), 0, bytes);
}

void release(void* block, [[maybe_unused]] std::size_t bytes) noexcept {
#ifdef __linux__
  if (bytes >= kHugePage) {
    munmap(block, mapped_size(bytes));
    return;
  }
#endif
  ::operator delete(block, kCacheLine);
}

}  // namespace lrgreedy
