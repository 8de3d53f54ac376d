#include <cstdlib>
#include <stdexcept>
#include <string>

#include "kernels/kernels.hpp"

namespace lrgreedy::kernels {

namespace baseline {
extern const InstructionSet kSet;
}
namespace avx2 {
extern const InstructionSet kSet;
}
namespace avx512 {
extern const InstructionSet kSet;
}

const InstructionSet& select(const char* cap) {
  const std::string name = cap;
  if (name != "baseline" && name != "avx2" && name != "avx512") {
    throw std::invalid_argument("LRGREEDY_SIMD must be baseline, avx2 or avx512, got '" + name +
                                "'");
  }
#ifdef LRGREEDY_X86_KERNELS
  // These also check that the operating system saves the wide registers.
  const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool has_avx512 = has_avx2 && __builtin_cpu_supports("avx512f") &&
                          __builtin_cpu_supports("avx512bw") &&
                          __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
  if (has_avx512 && name == "avx512") return avx512::kSet;
  if (has_avx2 && name != "baseline") return avx2::kSet;
#endif
  return baseline::kSet;
}

const InstructionSet& active() {
  static const InstructionSet& chosen = []() -> const InstructionSet& {
    // NOLINTNEXTLINE(concurrency-mt-unsafe): read once, when the module is imported
    const char* cap = std::getenv("LRGREEDY_SIMD");
    return select(cap != nullptr && *cap != '\0' ? cap : "avx512");
  }();
  return chosen;
}

}  // namespace lrgreedy::kernels
