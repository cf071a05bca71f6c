#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "server/filter/matrix_view.h"

namespace monoslam {

// Names one variable's rows and columns in a Covariance, wherever they are moved to.
enum class Block : int { kNone = -1 };

// The joint covariance of variables that come and go. A removed block leaves a gap of zeros, which
// later blocks fill, so that most changes cost one row and not the whole matrix.
class Covariance {
 public:
  Covariance() { matrix_.Reshape(0, 0); }

  // Adds a variable that is known exactly.
  Block Add(int size);
  // Adds the variable `jacobian * error[columns]`.
  Block AddDerived(std::span<const int> columns, const Eigen::MatrixXd& jacobian);
  // Marginalises a variable.
  void Remove(Block block);
  // Closes the gaps once they cost more to carry than to close. Keeps the order of the blocks.
  void CloseGaps();

  // Replaces a variable by `jacobian * error[columns]`.
  void Assign(Block block, std::span<const int> columns, const Eigen::MatrixXd& jacobian);

  // False if round-off has left a variance negative, a correlation with `watched` above one, or
  // either not finite.
  bool LooksPositive(Block watched) const;
  // Moves to the nearest positive semi-definite matrix, measured in correlations. False if the
  // matrix is not finite.
  bool Repair();

  int offset(Block block) const { return spans_[static_cast<int>(block)].offset; }
  int size(Block block) const { return spans_[static_cast<int>(block)].size; }
  // The indices of a block's first `count` entries are appended to `columns`.
  void AppendColumns(Block block, int count, std::vector<int>& columns) const;
  // The side of the matrix, with the gaps.
  int size() const { return matrix_.rows(); }
  // The number of entries in all variables.
  int dimension() const { return dimension_; }

  PaddedMatrix& storage() { return matrix_; }
  const PaddedMatrix& storage() const { return matrix_; }
  MatrixView matrix() { return View(matrix_); }
  ConstMatrixView matrix() const { return View(matrix_); }
  // The covariance of `error[columns]`.
  Eigen::MatrixXd Marginal(std::span<const int> columns) const;

 private:
  struct Span {
    int offset = 0;
    int size = 0;  // 0 for a handle that is free.
  };

  void Grow(int new_size);
  void Clear(int first, int count);

  PaddedMatrix matrix_;
  int capacity_ = 0;
  int dimension_ = 0;
  std::vector<Span> spans_;
  std::vector<bool> used_;
};

}  // namespace monoslam
