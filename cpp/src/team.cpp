#include "lrgreedy/team.hpp"

#include <ctime>

#include "crew.hpp"

#ifndef _WIN32
#include <pthread.h>
#endif

namespace lrgreedy {
namespace {

using Clock = std::chrono::steady_clock;

constexpr Index kMostThreads = 256;
constexpr auto kWatchInterval = std::chrono::milliseconds(50);

/// Good to a few milliseconds, and cheap enough to read at every move.
std::chrono::nanoseconds rough_time() {
#ifdef CLOCK_MONOTONIC_COARSE
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
  return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
#else
  return Clock::now().time_since_epoch();
#endif
}

/// Unwinds a task whose run has already failed elsewhere.
struct Cancelled : std::exception {};

/// What one call leaves to the next. There is no lock, which a fork could leave held.
class Lobby {
 public:
  Lobby(const Lobby&) = delete;
  Lobby& operator=(const Lobby&) = delete;

  static Lobby& only() {
    static constinit Lobby lobby;
    return lobby;
  }

  /// Returns whether the call is the only one, and follows closely on the last.
  bool enter() { return calls_++ == 0 && is_open_ && Clock::now() - last_end_.load() < kLinger; }

  std::unique_ptr<Crew> take() { return std::unique_ptr<Crew>(crew_.exchange(nullptr)); }

  void leave(std::unique_ptr<Crew> crew) {
    if (crew && is_open_) {
      crew->release();
      crew.reset(crew_.exchange(crew.release()));
    }
    last_end_ = Clock::now();
    --calls_;
  }

  /// Helpers end before a fork. A child forgets any that another thread left at the last moment.
  /// Windows kills threads at exit before they can be joined, so none waits there.
  bool open() noexcept {
#ifndef _WIN32
    is_open_ = pthread_atfork([] { only().take(); }, nullptr, [] { only().crew_ = nullptr; }) == 0;
#endif
    return is_open_;
  }

 private:
  Lobby() = default;
  ~Lobby() {
    is_open_ = false;
    take();
  }

  std::atomic<Crew*> crew_{nullptr};
  std::atomic<Clock::time_point> last_end_;
  std::atomic<Index> calls_{0};
  std::atomic<bool> is_open_{false};
};

[[maybe_unused]] const bool kOpened = Lobby::only().open();

}  // namespace

Team::Team(Index threads, std::function<void()> watch)
    : size_(std::clamp(threads, Index{1}, kMostThreads)),
      watch_(std::move(watch)),
      next_watch_(rough_time() + kWatchInterval),
      in_series_(size_ > 1 && Lobby::only().enter()) {}

Team::Team(Team& parent, Index worker)
    : Team(1, [&parent, worker] {
        if (parent.crew_ && parent.crew_->failed()) throw Cancelled();
        if (worker == 0) parent.poll();
      }) {}

Team::~Team() {
  if (size_ > 1) Lobby::only().leave(std::move(crew_));
}

void Team::poll() {
  if (!watch_) return;
  const auto now = rough_time();
  if (now < next_watch_) return;
  next_watch_ = now + kWatchInterval;
  watch_();
}

void Team::share(Index tasks, const Crew::Body& body) {
  if (!crew_) {
    std::unique_ptr<Crew> waiting = Lobby::only().take();
    crew_ = waiting && waiting->engage(*this) ? std::move(waiting) : std::make_unique<Crew>(*this);
  }
  crew_->run(tasks, body);
}

}  // namespace lrgreedy
