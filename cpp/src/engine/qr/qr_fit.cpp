#include "engine/qr/qr_fit.hpp"

#include "engine/qr/group_fit.hpp"

namespace lrgreedy {

template <class Wide>
std::unique_ptr<Fit> qr_fit(QrProblem<Wide> problem, Team& team, Atoms groups) {
  if (groups.empty()) return std::make_unique<QrFit<Wide>>(std::move(problem), team);
  return std::make_unique<QrGroupFit<Wide>>(std::move(problem), team, groups);
}

template std::unique_ptr<Fit> qr_fit(QrProblem<double>, Team&, Atoms);
template std::unique_ptr<Fit> qr_fit(QrProblem<std::complex<double>>, Team&, Atoms);

}  // namespace lrgreedy
