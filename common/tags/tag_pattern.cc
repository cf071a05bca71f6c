#include "common/tags/tag_pattern.h"

#include <apriltag/apriltag.h>
#include <apriltag/tag36h11.h>

#include <memory>
#include <vector>

namespace monoslam {

TagPattern PatternOfTag(int id) {
  const std::unique_ptr<apriltag_family_t, void (*)(apriltag_family_t*)> family(tag36h11_create(),
                                                                                tag36h11_destroy);
  const uint64_t code = std::vector(family->codes, family->codes + family->ncodes).at(id);
  TagPattern white{};
  for (uint32_t i = 0; i < family->nbits; ++i) {
    white[family->bit_y[i]][family->bit_x[i]] = ((code >> (family->nbits - 1 - i)) & 1) != 0;
  }
  return white;
}

}  // namespace monoslam
