#include "server/filter/covariance.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

namespace monoslam {

Block Covariance::Add(int size) {
  int first = 0;
  for (int i = 0; i < this->size() && i - first < size; ++i) {
    if (used_[i]) first = i + 1;
  }
  if (first + size > this->size()) Grow(first + size);
  std::fill_n(used_.begin() + first, size, true);
  dimension_ += size;

  auto free = std::ranges::find(spans_, 0, &Span::size);
  if (free == spans_.end()) free = spans_.emplace(spans_.end());
  *free = {first, size};
  return static_cast<Block>(free - spans_.begin());
}

Block Covariance::AddDerived(std::span<const int> columns, const Eigen::MatrixXd& jacobian) {
  const Block block = Add(static_cast<int>(jacobian.rows()));
  Assign(block, columns, jacobian);
  return block;
}

void Covariance::Assign(Block block, std::span<const int> columns,
                        const Eigen::MatrixXd& jacobian) {
  const int count = size(block);
  MatrixView p = matrix();
  Eigen::MatrixXd cross = Eigen::MatrixXd::Zero(size(), count);
  for (int j = 0; j < count; ++j) {
    for (int k = 0; k < jacobian.cols(); ++k) {
      if (jacobian(j, k) != 0) cross.col(j) += jacobian(j, k) * p.col(columns[k]);
    }
  }
  Eigen::MatrixXd own = Eigen::MatrixXd::Zero(count, count);
  for (int k = 0; k < jacobian.cols(); ++k)
    own += jacobian.col(k).lazyProduct(cross.row(columns[k]));
  cross.middleRows(offset(block), count) = (own + own.transpose()) / 2;
  p.middleCols(offset(block), count) = cross;
  p.middleRows(offset(block), count) = cross.transpose();
}

void Covariance::Remove(Block block) {
  const Span span = std::exchange(spans_[static_cast<int>(block)], {});
  Clear(span.offset, span.size);
  std::fill_n(used_.begin() + span.offset, span.size, false);
  dimension_ -= span.size;
  while (!used_.empty() && !used_.back()) used_.pop_back();
  matrix_.Crop(static_cast<int>(used_.size()), static_cast<int>(used_.size()));
}

void Covariance::CloseGaps() {
  // An update costs about as much as ten copies, and a gap of 3% adds 6% to it.
  constexpr double kToleratedShare = 0.03;
  if (size() - dimension_ <= kToleratedShare * size()) return;
  std::vector<int> kept;
  std::vector<int> moved_to(size());
  for (int i = 0; i < size(); ++i) {
    moved_to[i] = static_cast<int>(kept.size());
    if (used_[i]) kept.push_back(i);
  }
  std::vector<Span> runs;
  for (const int i : kept) {
    if (i == 0 || !used_[i - 1]) runs.push_back({i, 0});
    ++runs.back().size;
  }
  for (int j = 0; j < dimension_; ++j) {
    for (const auto& [first, count] : runs) {
      std::memmove(matrix_.col(j) + moved_to[first], matrix_.col(kept[j]) + first,
                   count * sizeof(double));
    }
  }
  for (Span& span : spans_) {
    if (span.size > 0) span.offset = moved_to[span.offset];
  }
  used_.assign(dimension_, true);
  matrix_.Crop(dimension_, dimension_);
}

bool Covariance::LooksPositive(Block watched) const {
  // Exactly known variables hover about zero, and clones about a correlation of one.
  constexpr double kVarianceSlack = 1e-14;
  constexpr double kCorrelationSlack = 1.01;
  const Eigen::ArrayXd variance = matrix().diagonal().array() + kVarianceSlack;
  if (!(variance >= 0).all() || !std::isfinite(variance.sum())) return false;
  for (int j = offset(watched); j < offset(watched) + size(watched); ++j) {
    if (!(matrix().col(j).array().square() <= kCorrelationSlack * variance(j) * variance).all()) {
      return false;
    }
  }
  return true;
}

bool Covariance::Repair() {
  MatrixView p = matrix();
  if (!p.allFinite()) return false;
  const Eigen::VectorXd sigma = p.diagonal().cwiseAbs().cwiseSqrt();
  const Eigen::VectorXd inverse_sigma = (sigma.array() > 0).select(sigma.cwiseInverse(), 0);
  const Eigen::MatrixXd correlation = inverse_sigma.asDiagonal() * p * inverse_sigma.asDiagonal();
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(correlation);
  if (solver.info() != Eigen::Success) return false;
  // A negative eigenvalue is mirrored rather than zeroed: its size shows how little is known there.
  const Eigen::MatrixXd root = sigma.asDiagonal() * solver.eigenvectors() *
                               solver.eigenvalues().cwiseAbs().cwiseSqrt().asDiagonal();
  p = root.lazyProduct(root.transpose());
  return true;
}

void Covariance::AppendColumns(Block block, int count, std::vector<int>& columns) const {
  for (int i = 0; i < count; ++i) columns.push_back(offset(block) + i);
}

Eigen::MatrixXd Covariance::Marginal(std::span<const int> columns) const {
  const int count = static_cast<int>(columns.size());
  Eigen::MatrixXd marginal(count, count);
  for (int j = 0; j < count; ++j) {
    for (int i = 0; i < count; ++i) marginal(i, j) = matrix_(columns[i], columns[j]);
  }
  return marginal;
}

void Covariance::Grow(int new_size) {
  const int old_size = size();
  if (new_size > capacity_) {
    constexpr int kHeadroom = 48;
    capacity_ = new_size + kHeadroom;
    PaddedMatrix larger;
    larger.Reshape(capacity_, capacity_);
    View(larger).topLeftCorner(old_size, old_size) = matrix();
    matrix_ = std::move(larger);
  }
  matrix_.Crop(new_size, new_size);
  used_.resize(new_size, false);
  Clear(old_size, new_size - old_size);
}

void Covariance::Clear(int first, int count) {
  matrix().middleCols(first, count).setZero();
  matrix().middleRows(first, count).setZero();
}

}  // namespace monoslam
