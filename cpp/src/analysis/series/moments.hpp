// The least-squares line through weighted points. Two sets merge without subtracting one sum of
// squares from another, so offsets and steep slopes cost no digits. If all t are equal, the line is
// a level.
#pragma once

namespace lrgreedy {

struct Moments {
  double weight = 0;
  double t = 0;       ///< the mean
  double y = 0;       ///< the mean
  double spread = 0;  ///< the weighted sum of (t - its mean)^2
  double slope = 0;
  double rss = 0;

  void add(const Moments& other) {
    if (other.weight == 0) return;
    const double share = other.weight / (weight + other.weight);
    const double cross = weight * share;
    const double dt = other.t - t;
    const double dy = other.y - y;
    weight += other.weight;
    t += share * dt;
    y += share * dy;
    rss += other.rss;
    if (other.spread > 0) {
      const double part = other.spread / (spread + other.spread);
      const double turn = other.slope - slope;
      rss += spread * part * turn * turn;
      slope += part * turn;
      spread += other.spread;
    }
    // The line between the two means is a third estimate of the slope.
    const double miss = dy - (slope * dt);
    const double lever = cross * dt * dt;
    if (lever > 0) {
      const double pull = cross * miss / (spread + lever);
      rss += pull * miss * spread;
      slope += pull * dt;
      spread += lever;
    } else {
      rss += cross * miss * miss;
    }
  }
};

}  // namespace lrgreedy
