// An M known only by its products. The columns of the support are kept, so an addition costs one
// forward and one adjoint product, and a removal one adjoint product.
#pragma once

#include "synthesis/atom_store.hpp"
#include "synthesis/dictionaries.hpp"

namespace lrgreedy {

template <class Scalar>
class OperatorAccess final : public ImplicitGram<Scalar> {
 public:
  OperatorAccess(const Dictionary<Scalar>& dictionary, const Operator<Scalar>& products, Team& team)
      : ImplicitGram<Scalar>(dictionary.rows(), dictionary.cols()),
        dictionary_(dictionary),
        products_(products),
        atoms_(dictionary, team, {}, products.column) {}

  void synthesize(Atoms atoms, const Scalar* weights, Scalar* out) override {
    atoms_.synthesize(atoms, weights, out);
  }

  void analyze(Atoms atoms, const Scalar* vector, Scalar* out) override {
    atoms_.analyze(atoms, vector, out);
  }

  void correlate(MatrixView<Scalar> vectors, Planes<Scalar> out) override {
    for (Index c = 0; c < vectors.cols; ++c) {
      products_.adjoint(&vectors(0, c), out.from(c));
      dictionary_.apply_scales(out.from(c));
    }
  }

  RealOf<Scalar> cross(Atoms support, Index atom, Scalar* out) override {
    return atoms_.cross(support, atom, out);
  }

 private:
  const Dictionary<Scalar>& dictionary_;
  const Operator<Scalar>& products_;
  AtomStore<Scalar> atoms_;
};

template <class Scalar>
class OperatorDictionary final : public Dictionary<Scalar> {
 public:
  OperatorDictionary(Index rows, std::span<const RealOf<Scalar>> norms, Operator<Scalar> products)
      : Dictionary<Scalar>(
            rows, std::ssize(norms),
            products.cheap_columns ? Storage::kReadableOperator : Storage::kOperator),
        products_(std::move(products)) {
    if (rows < 1 || norms.empty()) throw std::invalid_argument("M must not be empty");
    this->set_norms(norms);
  }

  bool has_bounded_norms() const override { return products_.true_norms != nullptr; }
  std::vector<RealOf<Scalar>> true_norms() const override { return products_.true_norms(); }

  std::unique_ptr<AtomAccess<Scalar>> access_by(const Plan& /*plan*/, Team& team) override {
    return std::make_unique<OperatorAccess<Scalar>>(*this, products_, team);
  }

  void read(Index /*first*/, Index count, WideOf<Scalar>* out, Index stride) const override {
    Vector<Scalar> column(count);
    for (Index j = 0; j < this->cols(); ++j) {
      products_.column(j, column.data());
      std::ranges::copy(column, out + (j * stride));
    }
  }

 private:
  Operator<Scalar> products_;
};

}  // namespace lrgreedy
