#include "server/vision/kernels.h"

#include <algorithm>
#include <cmath>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/vision/kernels.cc"
#include "hwy/foreach_target.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace monoslam::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
// A patch's row is too short to fill more than eight lanes.
using FloatTag = hn::CappedTag<float, 8>;
using IntTag = hn::RebindToSigned<FloatTag>;
using Floats = hn::Vec<FloatTag>;

HWY_INLINE int FloatLanes() { return static_cast<int>(hn::Lanes(FloatTag())); }

HWY_INLINE Floats LoadPixels(const uint8_t* pixels) {
  return hn::ConvertTo(FloatTag(),
                       hn::PromoteTo(IntTag(), hn::LoadU(hn::Rebind<uint8_t, FloatTag>(), pixels)));
}

HWY_INLINE Floats Mix(Floats a, Floats b, Floats share) {
  return hn::MulAdd(hn::Sub(b, a), share, a);
}

HWY_INLINE float Total(Floats v) { return hn::GetLane(hn::SumOfLanes(FloatTag(), v)); }

// Calls `sample(x, y, least_x, least_y)` for each vector of the window's points. They lie inside
// the image, and the last two arguments are at most any of them.
template <typename Sample>
HWY_INLINE void FillWindow(const GreyView& image, const WindowMap& map, int size, bool accumulate,
                           PatchWindow& window, const Sample& sample) {
  const FloatTag d;
  // Just short of the last pixel, so that its neighbour is never needed.
  constexpr float kInset = 1.001F;
  constexpr float kRoundOff = 1e-3F;
  const std::array<float, 2> most = {static_cast<float>(image.width) - kInset,
                                     static_cast<float>(image.height) - kInset};
  for (int i = 0; i < size + 2; i += FloatLanes()) {
    const auto column = hn::Iota(d, static_cast<float>(i));
    const auto top_x = hn::MulAdd(column, hn::Set(d, map.across[0]), hn::Set(d, map.origin[0]));
    const auto top_y = hn::MulAdd(column, hn::Set(d, map.across[1]), hn::Set(d, map.origin[1]));
    const std::array<float, 2> top = {hn::GetLane(hn::MinOfLanes(d, top_x)) - kRoundOff,
                                      hn::GetLane(hn::MinOfLanes(d, top_y))};
    for (int j = 0; j < size + 2; ++j) {
      const auto row = static_cast<float>(j);
      const auto all = [&](int axis, Floats from) HWY_ATTR {
        return hn::Clamp(hn::MulAdd(hn::Set(d, row), hn::Set(d, map.down[axis]), from), hn::Zero(d),
                         hn::Set(d, most[axis]));
      };
      const auto least = [&](int axis) HWY_ATTR {
        return static_cast<int>(
            std::min(std::max(0.0F, top[axis] + row * map.down[axis]), most[axis]));
      };
      const Floats value = sample(all(0, top_x), all(1, top_y), least(0), least(1));
      float* to = &window.values[j * PatchWindow::kStride + i];
      hn::Store(accumulate ? hn::Add(value, hn::Load(d, to)) : value, d, to);
    }
  }
}

void SampleWindowImpl(const GreyView& whole, const WindowMap& given, int size, bool accumulate,
                      PatchWindow& window) {
  const FloatTag d;
  const IntTag di;
  // Copies, which no store to the window can change.
  const GreyView image = whole;
  const WindowMap map = given;
#if HWY_TARGET != HWY_SCALAR
  // Where a vector's points lie within 16 pixels of a few rows, shuffles are faster than gathers.
  const auto reach = [&](int axis) {
    return std::abs(map.across[axis]) * static_cast<float>(FloatLanes() - 1);
  };
  if (reach(0) < 13.9F && reach(1) < 4) {
    const int rows = static_cast<int>(reach(1)) + 3;
    const auto shuffled = [&](Floats x, Floats y, int least_x, int least_y) HWY_ATTR {
      const auto whole_x = hn::ConvertTo(di, x);
      // The upper three bytes of each lane select zeros.
      const auto to_left =
          hn::Add(whole_x, hn::Set(di, static_cast<int32_t>(0x80808000) - least_x));
      const auto to_right = hn::Add(to_left, hn::Set(di, 1));
      const auto one = hn::Set(d, 1);
      auto below = hn::Sub(y, hn::Set(d, static_cast<float>(least_y)));
      auto left = hn::Zero(d), right = left;
      for (int k = 0; k < rows; ++k, below = hn::Sub(below, one)) {
        const auto pixels =
            hn::LoadDup128(hn::Repartition<uint8_t, FloatTag>(),
                           image.row(std::min(least_y + k, image.height - 1)) + least_x);
        const auto weight = hn::Max(hn::Sub(one, hn::Abs(below)), hn::Zero(d));
        left = hn::MulAdd(hn::ConvertTo(d, hn::TableLookupBytesOr0(pixels, to_left)), weight, left);
        right =
            hn::MulAdd(hn::ConvertTo(d, hn::TableLookupBytesOr0(pixels, to_right)), weight, right);
      }
      return Mix(left, right, hn::Sub(x, hn::ConvertTo(d, whole_x)));
    };
    FillWindow(image, map, size, accumulate, window, shuffled);
    return;
  }
#endif
  const auto gathered = [&](Floats x, Floats y, int, int) HWY_ATTR {
    const auto whole_x = hn::ConvertTo(di, x);
    const auto whole_y = hn::ConvertTo(di, y);
    const auto offsets =
        hn::Add(hn::Mul(whole_y, hn::Set(di, static_cast<int32_t>(image.stride))), whole_x);
    // One gathered word holds a pixel and its right neighbour.
    const auto along = [&](int row) HWY_ATTR {
      const auto byte = hn::Set(di, 0xFF);
      const auto word =
          hn::GatherOffset(di, reinterpret_cast<const int32_t*>(image.row(row)), offsets);
      return Mix(hn::ConvertTo(d, hn::And(word, byte)),
                 hn::ConvertTo(d, hn::And(hn::ShiftRight<8>(word), byte)),
                 hn::Sub(x, hn::ConvertTo(d, whole_x)));
    };
    return Mix(along(0), along(1), hn::Sub(y, hn::ConvertTo(d, whole_y)));
  };
  FillWindow(image, map, size, accumulate, window, gathered);
}

PatchMoments SplitIntoPlanesImpl(const PatchWindow& window, int size, PatchPlanes& planes) {
  const FloatTag d;
  constexpr int kStride = PatchWindow::kStride;
  const float* inner = &window.values[kStride + 1];
  auto sum = hn::Zero(d);
  for (int i = 0; i < size; i += FloatLanes()) {
    const auto inside = hn::FirstN(d, size - i);
    for (int j = 0; j < size; ++j) {
      sum = hn::Add(sum, hn::IfThenElseZero(inside, hn::LoadU(d, inner + j * kStride + i)));
    }
  }
  const auto mean = hn::Set(d, Total(sum) / static_cast<float>(size * size));
  const auto half = hn::Set(d, 0.5F);
  auto sx = hn::Zero(d), sy = sx, vv = sx, vx = sx, vy = sx, xx = sx, xy = sx, yy = sx;
  for (int i = 0; i < size; i += FloatLanes()) {
    const auto inside = hn::FirstN(d, size - i);
    for (int j = 0; j < size; ++j) {
      const float* at = inner + j * kStride + i;
      const auto slope = [&](int step) HWY_ATTR {
        return hn::IfThenElseZero(
            inside, hn::Mul(half, hn::Sub(hn::LoadU(d, at + step), hn::LoadU(d, at - step))));
      };
      const auto v = hn::IfThenElseZero(inside, hn::Sub(hn::LoadU(d, at), mean));
      const auto x = slope(1);
      const auto y = slope(kStride);
      const int to = j * PatchPlanes::kStride + i;
      hn::Store(v, d, &planes.value[to]);
      hn::Store(x, d, &planes.dx[to]);
      hn::Store(y, d, &planes.dy[to]);
      sx = hn::Add(sx, x);
      sy = hn::Add(sy, y);
      vv = hn::MulAdd(v, v, vv);
      vx = hn::MulAdd(v, x, vx);
      vy = hn::MulAdd(v, y, vy);
      xx = hn::MulAdd(x, x, xx);
      xy = hn::MulAdd(x, y, xy);
      yy = hn::MulAdd(y, y, yy);
    }
  }
  planes.size = size;
  return {Total(sx), Total(sy), Total(vv), Total(vx), Total(vy), Total(xx), Total(xy), Total(yy)};
}

Correlation CorrelateImpl(const GreyView& image, float x, float y, const PatchPlanes& planes) {
  const FloatTag d;
  const int size = planes.size;
  const float whole_x = std::floor(x);
  const float whole_y = std::floor(y);
  const auto share_x = hn::Set(d, x - whole_x);
  const auto share_y = hn::Set(d, y - whole_y);
  const uint8_t* corner = image.row(static_cast<int>(whole_y)) + static_cast<int>(whole_x);
  // Taking off a typical level keeps the sum of squares exact enough in single precision.
  const auto level = hn::Set(d, corner[size / 2 * (image.stride + 1)]);
  auto c = hn::Zero(d), cc = c, cv = c, cx = c, cy = c;
  for (int i = 0; i < size; i += FloatLanes()) {
    const auto inside = hn::FirstN(d, size - i);
    const uint8_t* row = corner + i;
    auto above = Mix(LoadPixels(row), LoadPixels(row + 1), share_x);
    for (int j = 0; j < size; ++j) {
      row += image.stride;
      const auto below = Mix(LoadPixels(row), LoadPixels(row + 1), share_x);
      const auto value = hn::IfThenElseZero(inside, hn::Sub(Mix(above, below, share_y), level));
      above = below;
      const int at = j * PatchPlanes::kStride + i;
      c = hn::Add(c, value);
      cc = hn::MulAdd(value, value, cc);
      cv = hn::MulAdd(value, hn::Load(d, &planes.value[at]), cv);
      cx = hn::MulAdd(value, hn::Load(d, &planes.dx[at]), cx);
      cy = hn::MulAdd(value, hn::Load(d, &planes.dy[at]), cy);
    }
  }
  return {Total(c), Total(cc), Total(cv), Total(cx), Total(cy)};
}

void HalveImpl(const GreyView& image, uint8_t* half, std::ptrdiff_t half_stride) {
  const hn::CappedTag<uint16_t, 16> d;
  const hn::Rebind<uint8_t, decltype(d)> d8;
  const int lanes = static_cast<int>(hn::Lanes(d));
  const int half_width = (image.width + 1) / 2;
  const auto binomial = [&](auto a, auto b, auto c, auto e, auto f) HWY_ATTR {
    return hn::Add(hn::Add(hn::Add(a, f), hn::Add(c, c)),
                   hn::ShiftLeft<2>(hn::Add(hn::Add(b, e), c)));
  };
  // Column sums at the even and the odd pixels, from pixel -2 on.
  std::vector<uint16_t> even(half_width + 2 + 2 * lanes);
  std::vector<uint16_t> odd(even.size());
  for (int y = 0; y < (image.height + 1) / 2; ++y) {
    for (int x = 0; x < half_width + 2; x += lanes) {
      const auto pair = [&](int dy) HWY_ATTR {
        return hn::LoadU(d, reinterpret_cast<const uint16_t*>(image.row(2 * y + dy) + 2 * x - 2));
      };
      const auto a = pair(-2), b = pair(-1), c = pair(0), e = pair(1), f = pair(2);
      const auto low = [&](auto v) HWY_ATTR { return hn::And(v, hn::Set(d, 0xFF)); };
      const auto high = [&](auto v) HWY_ATTR { return hn::ShiftRight<8>(v); };
      hn::StoreU(binomial(low(a), low(b), low(c), low(e), low(f)), d, &even[x]);
      hn::StoreU(binomial(high(a), high(b), high(c), high(e), high(f)), d, &odd[x]);
    }
    for (int x = 0; x < half_width; x += lanes) {
      const auto sum =
          binomial(hn::LoadU(d, &even[x]), hn::LoadU(d, &odd[x]), hn::LoadU(d, &even[x + 1]),
                   hn::LoadU(d, &odd[x + 1]), hn::LoadU(d, &even[x + 2]));
      const auto rounded = hn::ShiftRight<8>(hn::Add(sum, hn::Set(d, 128)));
      hn::StoreU(hn::DemoteTo(d8, hn::BitCast(hn::RebindToSigned<decltype(d)>(), rounded)), d8,
                 half + y * half_stride + x);
    }
  }
}

void ScoreCornersImpl(const GreyView& whole, float* scores, std::ptrdiff_t stride) {
  const GreyView image = whole;  // A copy, which no store can change.
  const FloatTag d;
  constexpr int kWindow = 5;
  // Products of Sobel gradients are whole numbers, so their running sums down a column are exact.
  // Rows hold xx, xy and yy from pixel -2 on.
  const int length = (image.width + kWindow + 15) / 8 * 8;
  std::vector<float> buffer(static_cast<size_t>(kWindow + 1) * 3 * length);
  const auto plane = [first = buffer.data(), length](int slot, int product) {
    return first + (slot * 3 + product) * length;
  };
  const auto scale = hn::Set(d, 0.5F / (8 * 8 * kWindow * kWindow));
  for (int y = -2; y < image.height + 2; ++y) {
    const int slot = (y + 2) % kWindow;
    for (int x = 0; x < image.width + kWindow - 1; x += FloatLanes()) {
      const auto at = [&](int dx, int dy)
                          HWY_ATTR { return LoadPixels(image.row(y + dy) + x - 2 + dx); };
      const auto falling = hn::Sub(at(1, 1), at(-1, -1));
      const auto rising = hn::Sub(at(1, -1), at(-1, 1));
      const auto two = hn::Set(d, 2);
      const auto gx = hn::MulAdd(two, hn::Sub(at(1, 0), at(-1, 0)), hn::Add(falling, rising));
      const auto gy = hn::MulAdd(two, hn::Sub(at(0, 1), at(0, -1)), hn::Sub(falling, rising));
      const auto add = [&](int product, Floats value) HWY_ATTR {
        float* oldest = plane(slot, product) + x;
        float* sum = plane(kWindow, product) + x;
        hn::StoreU(hn::Add(hn::LoadU(d, sum), hn::Sub(value, hn::LoadU(d, oldest))), d, sum);
        hn::StoreU(value, d, oldest);
      };
      add(0, hn::Mul(gx, gx));
      add(1, hn::Mul(gx, gy));
      add(2, hn::Mul(gy, gy));
    }
    for (int x = 0; y >= 2 && x < image.width; x += FloatLanes()) {
      const auto window_sum = [&](int product) HWY_ATTR {
        const float* columns = plane(kWindow, product) + x;
        auto sum = hn::LoadU(d, columns);
        for (int k = 1; k < kWindow; ++k) sum = hn::Add(sum, hn::LoadU(d, columns + k));
        return sum;
      };
      const auto xx = window_sum(0), xy = window_sum(1), yy = window_sum(2);
      const auto difference = hn::Sub(xx, yy);
      const auto twice_xy = hn::Add(xy, xy);
      const auto root = hn::Sqrt(hn::MulAdd(difference, difference, hn::Mul(twice_xy, twice_xy)));
      hn::StoreU(hn::Mul(scale, hn::Sub(hn::Add(xx, yy), root)), d, scores + (y - 2) * stride + x);
    }
  }
}

}  // namespace monoslam::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace monoslam {

HWY_EXPORT(SampleWindowImpl);
void SampleWindow(const GreyView& image, const WindowMap& map, int size, bool accumulate,
                  PatchWindow& window) {
  HWY_DYNAMIC_DISPATCH(SampleWindowImpl)(image, map, size, accumulate, window);
}

HWY_EXPORT(SplitIntoPlanesImpl);
PatchMoments SplitIntoPlanes(const PatchWindow& window, int size, PatchPlanes& planes) {
  return HWY_DYNAMIC_DISPATCH(SplitIntoPlanesImpl)(window, size, planes);
}

HWY_EXPORT(CorrelateImpl);
Correlation Correlate(const GreyView& image, float x, float y, const PatchPlanes& planes) {
  return HWY_DYNAMIC_DISPATCH(CorrelateImpl)(image, x, y, planes);
}

HWY_EXPORT(HalveImpl);
void Halve(const GreyView& image, uint8_t* half, std::ptrdiff_t half_stride) {
  HWY_DYNAMIC_DISPATCH(HalveImpl)(image, half, half_stride);
}

HWY_EXPORT(ScoreCornersImpl);
void ScoreCorners(const GreyView& image, float* scores, std::ptrdiff_t stride) {
  HWY_DYNAMIC_DISPATCH(ScoreCornersImpl)(image, scores, stride);
}

}  // namespace monoslam
#endif
