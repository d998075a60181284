# A tone map, which both ends are given. throughput.yaml writes one that fits a line.
index: 4         # 4 to 31; the frame control names it
rate: 1/2        # or 16/21
guard: 5.56 us   # or 7.56 us, or 47.12 us
bits: 4          # 0, 1, 2, 3, 4, 6, 8 or 10 on every carrier; or a list of 917, from the lowest carrier up
