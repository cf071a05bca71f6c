#include "common/sim/ray_caster.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace monoslam::sim {
namespace {

using Eigen::Vector2f;

constexpr int kTile = 16;
constexpr int kSky = -1;
constexpr float kSkyGrey = 225;
// Rays in a pixel on an outline. No two share a row or a column, so an edge moves in fine steps.
constexpr int kOutlineRays = 8;

// A texture's filter changes slowly across the image, and is chosen once for this many rows of a
// tile.
constexpr int kRowsPerFilter = 2;

int TileCount(int pixels) { return (pixels + kTile - 1) / kTile; }

// A surface that may show in a band of rows, with Panel::HitFromRay for each of them.
struct BandSurface {
  const Surface* surface = nullptr;
  const MipMap* mip_map = nullptr;
  MipMap::Filter filter;
  int filter_rows_end = 0;  // The filter serves the current tile above this row.
  std::array<Eigen::Matrix3f, kTile> hit_from_ray;
};

// A zero matrix, for a panel seen from behind, is hit by no ray.
Eigen::Matrix3f HitFromRayIn(const Surface& surface, const RowView& row) {
  return surface.panel.HitFromRay(surface.CameraFromPanelFrame(row.camera_from_world, row.time_s))
      .value_or(Eigen::Matrix3d::Zero())
      .cast<float>();
}

// False only if, in both views, one edge of the panel has all rays within `bounds` outside it.
bool MayCover(const Eigen::Matrix3f& first, const Eigen::Matrix3f& last,
              const Eigen::Array4f& bounds) {
  const auto reaches = [&](const Eigen::RowVector3f& edge) {
    return edge[0] * bounds[edge[0] > 0 ? 2 : 0] + edge[1] * bounds[edge[1] > 0 ? 3 : 1] + edge[2] >
           0;
  };
  for (int axis = 0; axis < 2; ++axis) {
    if (!reaches(first.row(axis)) && !reaches(last.row(axis))) return false;
    if (!reaches(first.row(2) - first.row(axis)) && !reaches(last.row(2) - last.row(axis)))
      return false;
  }
  return true;
}

std::vector<BandSurface> SurfacesInBand(const World& world, std::span<const RowView> rows,
                                        std::span<const Eigen::Array4f> tiles) {
  Eigen::Array4f bounds = tiles[0];
  for (const Eigen::Array4f& tile : tiles) {
    bounds.head<2>() = bounds.head<2>().min(tile.head<2>());
    bounds.tail<2>() = bounds.tail<2>().max(tile.tail<2>());
  }
  const bool rolling = rows.front().time_s != rows.back().time_s;
  std::vector<BandSurface> band;
  for (const Surface& surface : world.surfaces()) {
    const Eigen::Matrix3f first = HitFromRayIn(surface, rows.front());
    const Eigen::Matrix3f last = rolling ? HitFromRayIn(surface, rows.back()) : first;
    if (!MayCover(first, last, bounds)) continue;
    BandSurface& seen = band.emplace_back();
    seen.surface = &surface;
    seen.hit_from_ray.fill(last);
    for (size_t i = 0; rolling && i + 1 < rows.size(); ++i)
      seen.hit_from_ray[i] = HitFromRayIn(surface, rows[i]);
  }
  return band;
}

// A pixel's square in normalised coordinates.
struct Footprint {
  Vector2f centre;
  Vector2f right;
  Vector2f down;
};

// Casts rays at the surfaces that may show in one tile. `row` counts from the tile's top.
class Tile {
 public:
  void Gather(std::span<BandSurface> band, const Eigen::Array4f& bounds) {
    surfaces_.clear();
    for (BandSurface& seen : band) {
      seen.filter_rows_end = 0;
      if (MayCover(seen.hit_from_ray.front(), seen.hit_from_ray.back(), bounds))
        surfaces_.push_back(&seen);
    }
  }

  // The nearest surface on each of `count` rays. Free of branches, so that it is vectorised.
  template <int count>
  std::array<int, count> Nearest(int row, const float* x, const float* y) const {
    std::array<int, count> nearest;
    nearest.fill(kSky);
    std::array<float, count> inverse_depth = {};
    for (int index = 0; index < static_cast<int>(surfaces_.size()); ++index) {
      const Eigen::Matrix3f m = surfaces_[index]->hit_from_ray[row];
      for (int i = 0; i < count; ++i) {
        const float u = m(0, 0) * x[i] + m(0, 1) * y[i] + m(0, 2);
        const float v = m(1, 0) * x[i] + m(1, 1) * y[i] + m(1, 2);
        const float w = m(2, 0) * x[i] + m(2, 1) * y[i] + m(2, 2);
        const bool nearer =
            (std::min(std::min(u, w - u), std::min(v, w - v)) >= 0) & (w > inverse_depth[i]);
        inverse_depth[i] = nearer ? w : inverse_depth[i];
        nearest[i] = nearer ? index : nearest[i];
      }
    }
    return nearest;
  }

  float Shade(int index, int row, const Footprint& pixel) {
    if (index == kSky) return kSkyGrey;
    BandSurface& seen = *surfaces_[index];
    const Eigen::Matrix3f& m = seen.hit_from_ray[row];
    const Eigen::Vector3f hit = m.leftCols<2>() * pixel.centre + m.col(2);
    const float depth = 1 / std::max(hit.z(), 1e-6F);
    const Vector2f at = hit.head<2>() * depth;
    if (row >= seen.filter_rows_end) {
      const auto side = [&](const Vector2f& step) -> Vector2f {
        const Eigen::Vector3f change = m.leftCols<2>() * step;
        return (change.head<2>() - at * change.z()) * depth;
      };
      seen.mip_map = &seen.surface->texture->mip_map();
      seen.filter = seen.mip_map->FilterFor(side(pixel.right), side(pixel.down));
      seen.filter_rows_end = row + kRowsPerFilter;
    }
    return seen.surface->brightness * seen.mip_map->Sample(at, seen.filter);
  }

  float ShadeOutline(int row, const Footprint& pixel) {
    std::array<float, kOutlineRays> x;
    std::array<float, kOutlineRays> y;
    const auto offset = [](int i) {
      return (static_cast<float>(i % kOutlineRays) + 0.5F) / kOutlineRays - 0.5F;
    };
    for (int i = 0; i < kOutlineRays; ++i) {
      const Vector2f ray = pixel.centre + offset(i) * pixel.right + offset(3 * i + 1) * pixel.down;
      x[i] = ray.x();
      y[i] = ray.y();
    }
    const auto nearest = Nearest<kOutlineRays>(row, x.data(), y.data());
    float sum = 0;
    for (auto ray = nearest.begin(); ray != nearest.end(); ++ray) {
      if (std::find(nearest.begin(), ray, *ray) != ray) continue;
      sum += static_cast<float>(std::count(ray, nearest.end(), *ray)) * Shade(*ray, row, pixel);
    }
    return sum / kOutlineRays;
  }

  // Adds the light of a block of pixels. `x` and `y` start at its top left corner.
  void Accumulate(const float* x, const float* y, int columns, int rows, int image_width,
                  float* light) {
    const int stride = image_width + 1;
    auto above = Nearest<kTile + 1>(0, x, y);
    for (int row = 0; row < rows; ++row, x += stride, y += stride, light += image_width) {
      const auto below = Nearest<kTile + 1>(row, x + stride, y + stride);
      for (int i = 0; i < columns; ++i) {
        const auto corner = [&](int offset) { return Vector2f(x[i + offset], y[i + offset]); };
        const Vector2f sum = corner(0) + corner(1) + corner(stride) + corner(stride + 1);
        if (std::isnan(sum.x())) continue;
        const Footprint pixel{sum / 4, corner(1) - corner(0), corner(stride) - corner(0)};
        const bool whole =
            above[i] == above[i + 1] && above[i] == below[i] && above[i] == below[i + 1];
        light[i] += whole ? Shade(above[i], row, pixel) : ShadeOutline(row, pixel);
      }
      above = below;
    }
  }

 private:
  std::vector<BandSurface*> surfaces_;
};

}  // namespace

RayCaster::RayCaster(const Camera& camera) : width_(camera.width()), height_(camera.height()) {
  for (int y = 0; y <= height_; ++y) {
    for (int x = 0; x <= width_; ++x) {
      const Eigen::Vector2d ray =
          camera.Unproject({x - 0.5, y - 0.5}).value_or(Eigen::Vector2d(NAN, NAN));
      corner_x_.push_back(static_cast<float>(ray.x()));
      corner_y_.push_back(static_cast<float>(ray.y()));
    }
  }
  // A narrow last tile still casts a whole row of rays.
  corner_x_.resize(corner_x_.size() + kTile);
  corner_y_.resize(corner_y_.size() + kTile);

  for (int top = 0; top < height_; top += kTile) {
    for (int left = 0; left < width_; left += kTile) {
      Eigen::Array4f bounds(INFINITY, INFINITY, -INFINITY, -INFINITY);
      for (int y = top; y <= std::min(top + kTile, height_); ++y) {
        for (int x = left; x <= std::min(left + kTile, width_); ++x) {
          const int corner = y * (width_ + 1) + x;
          const Eigen::Array2f ray(corner_x_[corner], corner_y_[corner]);
          if (ray.hasNaN()) continue;
          bounds.head<2>() = bounds.head<2>().min(ray);
          bounds.tail<2>() = bounds.tail<2>().max(ray);
        }
      }
      tile_bounds_.push_back(bounds);
    }
  }
}

void RayCaster::Accumulate(const World& world, std::span<const RowView> rows,
                           std::span<float> light) const {
  Tile tile;
  std::span<const Eigen::Array4f> bounds = tile_bounds_;
  for (int top = 0; top < height_; top += kTile, bounds = bounds.subspan(TileCount(width_))) {
    const int band_rows = std::min(kTile, height_ - top);
    std::vector<BandSurface> band =
        SurfacesInBand(world, rows.subspan(top, band_rows), bounds.first(TileCount(width_)));
    for (int left = 0; left < width_; left += kTile) {
      const int corner = top * (width_ + 1) + left;
      tile.Gather(band, bounds[left / kTile]);
      tile.Accumulate(&corner_x_[corner], &corner_y_[corner], std::min(kTile, width_ - left),
                      band_rows, width_, &light[top * width_ + left]);
    }
  }
}

}  // namespace monoslam::sim
