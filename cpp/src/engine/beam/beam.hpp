// A beam: the best W supports of each size near that of the best one.
//
// A visit to a support offers all of its additions to the size above, and all of its removals to
// the size below, each with its exact energy. A pass ends when every support of the beam has been
// visited. The best one then gains by no single addition, removal or exchange, and two wrong atoms
// that cover for each other are seldom enough to trap it.
#pragma once

#include <memory>

#include "base/deadline.hpp"
#include "engine/run.hpp"
#include "engine/whole_columns.hpp"

namespace lrgreedy {

class Beam {
 public:
  Beam() = default;
  Beam(const Beam&) = delete;
  Beam& operator=(const Beam&) = delete;
  virtual ~Beam() = default;

  /// Starts anew, for the signals that the source holds. A size costs `price` for each atom.
  virtual void start(const Options& options, Index size_limit, double price,
                     const Surcharges& surcharges) = 0;

  /// The atoms of `include` come first.
  virtual void seed(Atoms support) = 0;

  /// Returns whether the best support has changed. It ends early once the passes so far have made
  /// about `most_work` multiplications.
  virtual bool pass(Index width, double most_work, const Deadline& deadline) = 0;

  virtual Atoms best() const = 0;

  /// Whether the recurrences have digits enough at the best support.
  virtual bool is_clear() = 0;

  /// For a `total`, which no other fit knows.
  virtual void take_answer(Answer& answer) = 0;
};

/// For signals in double precision. A column of G that is not held costs `column_work`.
template <class Scalar>
std::unique_ptr<Beam> make_beam(GramSource<Scalar>& source, HeldGram<double> held,
                                double column_work, Team& team);

}  // namespace lrgreedy
