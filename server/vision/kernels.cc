#include "server/vision/kernels.h"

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

void SampleWindowImpl(const GreyView& image, const WindowMap& map, int size, bool accumulate,
                      PatchWindow& window) {
  const FloatTag d;
  const IntTag di;
  // Just short of the last pixel, so that its neighbour is never needed.
  constexpr float kInset = 1.001F;
  const auto max_x = hn::Set(d, static_cast<float>(image.width) - kInset);
  const auto max_y = hn::Set(d, static_cast<float>(image.height) - kInset);
  const auto stride = hn::Set(di, static_cast<int32_t>(image.stride));
  const auto byte = hn::Set(di, 0xFF);
  // One gathered word holds a pixel and its right neighbour.
  const auto sample_row = [&](const uint8_t* base, auto offsets, Floats share) HWY_ATTR {
    const auto word = hn::GatherOffset(di, reinterpret_cast<const int32_t*>(base), offsets);
    return Mix(hn::ConvertTo(d, hn::And(word, byte)),
               hn::ConvertTo(d, hn::And(hn::ShiftRight<8>(word), byte)), share);
  };
  for (int i = 0; i < size + 2; i += FloatLanes()) {
    const auto column = hn::Iota(d, static_cast<float>(i));
    const auto top_x = hn::MulAdd(column, hn::Set(d, map.across[0]), hn::Set(d, map.origin[0]));
    const auto top_y = hn::MulAdd(column, hn::Set(d, map.across[1]), hn::Set(d, map.origin[1]));
    for (int j = 0; j < size + 2; ++j) {
      const auto row = hn::Set(d, static_cast<float>(j));
      const auto x = hn::Clamp(hn::MulAdd(row, hn::Set(d, map.down[0]), top_x), hn::Zero(d), max_x);
      const auto y = hn::Clamp(hn::MulAdd(row, hn::Set(d, map.down[1]), top_y), hn::Zero(d), max_y);
      const auto whole_x = hn::ConvertTo(di, x);
      const auto whole_y = hn::ConvertTo(di, y);
      const auto offsets = hn::Add(hn::Mul(whole_y, stride), whole_x);
      const auto share_x = hn::Sub(x, hn::ConvertTo(d, whole_x));
      const auto value =
          Mix(sample_row(image.row(0), offsets, share_x),
              sample_row(image.row(1), offsets, share_x), hn::Sub(y, hn::ConvertTo(d, whole_y)));
      float* to = &window.values[j * PatchWindow::kStride + i];
      hn::Store(accumulate ? hn::Add(value, hn::Load(d, to)) : value, d, to);
    }
  }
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

void ScoreCornersImpl(const GreyView& image, float* scores, std::ptrdiff_t stride) {
  const FloatTag d;
  constexpr int kWindow = 5;
  // Products of Sobel gradients and their window sums are whole numbers, exact to within the
  // rounding of a few additions. Rows hold xx, xy and yy from pixel -2 on.
  const int length = (image.width + kWindow + 15) / 8 * 8;
  std::vector<float> buffer(static_cast<size_t>(kWindow + 1) * 3 * length);
  const auto plane = [&](int slot, int product) { return &buffer[(slot * 3 + product) * length]; };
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
        hn::StoreU(value, d, plane(slot, product) + x);
        auto sum = hn::LoadU(d, plane(0, product) + x);
        for (int k = 1; k < kWindow; ++k) sum = hn::Add(sum, hn::LoadU(d, plane(k, product) + x));
        hn::StoreU(sum, d, plane(kWindow, product) + x);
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
