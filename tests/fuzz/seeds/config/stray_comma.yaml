{threads: 4},
