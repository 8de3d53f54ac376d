#include "lrgreedy/engine/qr_fit.hpp"

#include "column_fit.hpp"
#include "group_fit.hpp"

namespace lrgreedy {

template <class Wide>
std::unique_ptr<Fit> qr_fit(Tableau<Wide> tableau, Team& team, Atoms groups) {
  if (groups.empty()) return std::make_unique<QrFit<Wide>>(std::move(tableau), team);
  return std::make_unique<GroupFit<Wide>>(std::move(tableau), team, groups);
}

template std::unique_ptr<Fit> qr_fit(Tableau<double>, Team&, Atoms);
template std::unique_ptr<Fit> qr_fit(Tableau<std::complex<double>>, Team&, Atoms);

}  // namespace lrgreedy
