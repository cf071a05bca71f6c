points:
  - {pixel: [320, 240], position_m: [0, 0, 0]}
  - {pixel: [420, 240], position_m: [0.2, 0, 0]}
  - {pixel: [420, 315], position_m: [0.2, 0.15, 0]}
  - {pixel: [320, 315], position_m: [0, 0.15, 0]}
tags:
  - {id: 3, size_m: 0.16, position_m: [1, 0, 0], quaternion_xyzw: [0, 0, 0, 1]}
  - id: 4
    size_m: 0.1
