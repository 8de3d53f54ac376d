#include "base/team.hpp"

#include <ctime>

#include "base/worker_pool.hpp"

namespace lrgreedy {
namespace {

constexpr Index kMostThreads = 256;
constexpr auto kWatchInterval = std::chrono::milliseconds(50);

/// Good to a few milliseconds, and cheap enough to read at every move.
std::chrono::nanoseconds rough_time() {
#ifdef CLOCK_MONOTONIC_COARSE
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
  return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
#else
  return std::chrono::steady_clock::now().time_since_epoch();
#endif
}

/// Unwinds a task whose run has already failed elsewhere.
struct Cancelled : std::exception {};

}  // namespace

Team::Team(Index threads, std::function<void()> watch)
    : size_(std::clamp(threads, Index{1}, kMostThreads)),
      watch_(std::move(watch)),
      next_watch_(rough_time() + kWatchInterval) {
  prepare_for_exceptions();
}

Team::Team(Team& parent, Index worker)
    : Team(1, [&parent, worker] {
        if (parent.pool_ && parent.pool_->failed()) throw Cancelled();
        if (worker == 0) parent.poll();
      }) {}

Team::~Team() = default;

void Team::poll() {
  if (!watch_) return;
  const auto now = rough_time();
  if (now < next_watch_) return;
  next_watch_ = now + kWatchInterval;
  watch_();
}

void Team::share(Index tasks, const WorkerPool::Body& body) {
  if (!pool_) pool_ = std::make_unique<WorkerPool>(*this);
  pool_->run(tasks, body);
}

}  // namespace lrgreedy
