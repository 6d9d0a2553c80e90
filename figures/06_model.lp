Minimize
 Obj: +1 T_max
Subject to
 eq8_duration_b0: -1 T_max +1 to_b0_r0 +1 to_b0_r1 +1 to_b0_r2 +1 to_b0_r3 +1 to_b0_r4 +1 back_b0_r0 +1 back_b0_r1 +1 back_b0_r2 +1 back_b0_r3 +1 back_b0_r4 +7 x_b0_r0_i0_j0 +7 x_b0_r0_i0_j1 +3 x_b0_r0_i1_j0 +3 x_b0_r0_i1_j1 +8 x_b0_r0_i2_j0 +8
  x_b0_r0_i2_j1 <= 0
 eq8_duration_b1: -1 T_max +1 to_b1_r0 +1 to_b1_r1 +1 to_b1_r2 +1 to_b1_r3 +1 to_b1_r4 +1 back_b1_r0 +1 back_b1_r1 +1 back_b1_r2 +1 back_b1_r3 +1 back_b1_r4 +7 x_b1_r0_i0_j0 +7 x_b1_r0_i0_j1 +3 x_b1_r0_i1_j0 +3 x_b1_r0_i1_j1 +8 x_b1_r0_i2_j0 +8
  x_b1_r0_i2_j1 <= 0
 eq9_outward_b0_r0: +1 to_b0_r0 -10 x_b0_r0_i0_j0 -3 x_b0_r0_i0_j1 -9 x_b0_r0_i1_j0 -5 x_b0_r0_i1_j1 -7 x_b0_r0_i2_j0 -2 x_b0_r0_i2_j1 = 0
 eq9_outward_b0_r1: +1 to_b0_r1 -10 x_b0_r1_i0_j0 -3 x_b0_r1_i0_j1 -9 x_b0_r1_i1_j0 -5 x_b0_r1_i1_j1 -7 x_b0_r1_i2_j0 -2 x_b0_r1_i2_j1 = 0
 eq9_outward_b0_r2: +1 to_b0_r2 -10 x_b0_r2_i0_j0 -3 x_b0_r2_i0_j1 -9 x_b0_r2_i1_j0 -5 x_b0_r2_i1_j1 -7 x_b0_r2_i2_j0 -2 x_b0_r2_i2_j1 = 0
 eq9_outward_b0_r3: +1 to_b0_r3 -10 x_b0_r3_i0_j0 -3 x_b0_r3_i0_j1 -9 x_b0_r3_i1_j0 -5 x_b0_r3_i1_j1 -7 x_b0_r3_i2_j0 -2 x_b0_r3_i2_j1 = 0
 eq9_outward_b0_r4: +1 to_b0_r4 -10 x_b0_r4_i0_j0 -3 x_b0_r4_i0_j1 -9 x_b0_r4_i1_j0 -5 x_b0_r4_i1_j1 -7 x_b0_r4_i2_j0 -2 x_b0_r4_i2_j1 = 0
 eq9_outward_b1_r0: +1 to_b1_r0 -10 x_b1_r0_i0_j0 -3 x_b1_r0_i0_j1 -9 x_b1_r0_i1_j0 -5 x_b1_r0_i1_j1 -7 x_b1_r0_i2_j0 -2 x_b1_r0_i2_j1 = 0
 eq9_outward_b1_r1: +1 to_b1_r1 -10 x_b1_r1_i0_j0 -3 x_b1_r1_i0_j1 -9 x_b1_r1_i1_j0 -5 x_b1_r1_i1_j1 -7 x_b1_r1_i2_j0 -2 x_b1_r1_i2_j1 = 0
 eq9_outward_b1_r2: +1 to_b1_r2 -10 x_b1_r2_i0_j0 -3 x_b1_r2_i0_j1 -9 x_b1_r2_i1_j0 -5 x_b1_r2_i1_j1 -7 x_b1_r2_i2_j0 -2 x_b1_r2_i2_j1 = 0
 eq9_outward_b1_r3: +1 to_b1_r3 -10 x_b1_r3_i0_j0 -3 x_b1_r3_i0_j1 -9 x_b1_r3_i1_j0 -5 x_b1_r3_i1_j1 -7 x_b1_r3_i2_j0 -2 x_b1_r3_i2_j1 = 0
 eq9_outward_b1_r4: +1 to_b1_r4 -10 x_b1_r4_i0_j0 -3 x_b1_r4_i0_j1 -9 x_b1_r4_i1_j0 -5 x_b1_r4_i1_j1 -7 x_b1_r4_i2_j0 -2 x_b1_r4_i2_j1 = 0
 eq10_return_b0_r0_i0_j0: +1 back_b0_r0 -10 x_b0_r0_i0_j0 -10 x_b0_r0_i1_j0 -10 x_b0_r0_i2_j0 -10 x_b0_r1_i0_j0 -10 x_b0_r1_i0_j1 >= -10
 eq10_return_b0_r0_i0_j1: +1 back_b0_r0 -3 x_b0_r0_i0_j1 -3 x_b0_r0_i1_j1 -3 x_b0_r0_i2_j1 -3 x_b0_r1_i0_j0 -3 x_b0_r1_i0_j1 >= -3
 eq10_return_b0_r0_i1_j0: +1 back_b0_r0 -9 x_b0_r0_i0_j0 -9 x_b0_r0_i1_j0 -9 x_b0_r0_i2_j0 -9 x_b0_r1_i1_j0 -9 x_b0_r1_i1_j1 >= -9
 eq10_return_b0_r0_i1_j1: +1 back_b0_r0 -5 x_b0_r0_i0_j1 -5 x_b0_r0_i1_j1 -5 x_b0_r0_i2_j1 -5 x_b0_r1_i1_j0 -5 x_b0_r1_i1_j1 >= -5
 eq10_return_b0_r0_i2_j0: +1 back_b0_r0 -7 x_b0_r0_i0_j0 -7 x_b0_r0_i1_j0 -7 x_b0_r0_i2_j0 -7 x_b0_r1_i2_j0 -7 x_b0_r1_i2_j1 >= -7
 eq10_return_b0_r0_i2_j1: +1 back_b0_r0 -2 x_b0_r0_i0_j1 -2 x_b0_r0_i1_j1 -2 x_b0_r0_i2_j1 -2 x_b0_r1_i2_j0 -2 x_b0_r1_i2_j1 >= -2
 eq10_return_b0_r1_i0_j0: +1 back_b0_r1 -10 x_b0_r1_i0_j0 -10 x_b0_r1_i1_j0 -10 x_b0_r1_i2_j0 -10 x_b0_r2_i0_j0 -10 x_b0_r2_i0_j1 >= -10
 eq10_return_b0_r1_i0_j1: +1 back_b0_r1 -3 x_b0_r1_i0_j1 -3 x_b0_r1_i1_j1 -3 x_b0_r1_i2_j1 -3 x_b0_r2_i0_j0 -3 x_b0_r2_i0_j1 >= -3
 eq10_return_b0_r1_i1_j0: +1 back_b0_r1 -9 x_b0_r1_i0_j0 -9 x_b0_r1_i1_j0 -9 x_b0_r1_i2_j0 -9 x_b0_r2_i1_j0 -9 x_b0_r2_i1_j1 >= -9
 eq10_return_b0_r1_i1_j1: +1 back_b0_r1 -5 x_b0_r1_i0_j1 -5 x_b0_r1_i1_j1 -5 x_b0_r1_i2_j1 -5 x_b0_r2_i1_j0 -5 x_b0_r2_i1_j1 >= -5
 eq10_return_b0_r1_i2_j0: +1 back_b0_r1 -7 x_b0_r1_i0_j0 -7 x_b0_r1_i1_j0 -7 x_b0_r1_i2_j0 -7 x_b0_r2_i2_j0 -7 x_b0_r2_i2_j1 >= -7
 eq10_return_b0_r1_i2_j1: +1 back_b0_r1 -2 x_b0_r1_i0_j1 -2 x_b0_r1_i1_j1 -2 x_b0_r1_i2_j1 -2 x_b0_r2_i2_j0 -2 x_b0_r2_i2_j1 >= -2
 eq10_return_b0_r2_i0_j0: +1 back_b0_r2 -10 x_b0_r2_i0_j0 -10 x_b0_r2_i1_j0 -10 x_b0_r2_i2_j0 -10 x_b0_r3_i0_j0 -10 x_b0_r3_i0_j1 >= -10
 eq10_return_b0_r2_i0_j1: +1 back_b0_r2 -3 x_b0_r2_i0_j1 -3 x_b0_r2_i1_j1 -3 x_b0_r2_i2_j1 -3 x_b0_r3_i0_j0 -3 x_b0_r3_i0_j1 >= -3
 eq10_return_b0_r2_i1_j0: +1 back_b0_r2 -9 x_b0_r2_i0_j0 -9 x_b0_r2_i1_j0 -9 x_b0_r2_i2_j0 -9 x_b0_r3_i1_j0 -9 x_b0_r3_i1_j1 >= -9
 eq10_return_b0_r2_i1_j1: +1 back_b0_r2 -5 x_b0_r2_i0_j1 -5 x_b0_r2_i1_j1 -5 x_b0_r2_i2_j1 -5 x_b0_r3_i1_j0 -5 x_b0_r3_i1_j1 >= -5
 eq10_return_b0_r2_i2_j0: +1 back_b0_r2 -7 x_b0_r2_i0_j0 -7 x_b0_r2_i1_j0 -7 x_b0_r2_i2_j0 -7 x_b0_r3_i2_j0 -7 x_b0_r3_i2_j1 >= -7
 eq10_return_b0_r2_i2_j1: +1 back_b0_r2 -2 x_b0_r2_i0_j1 -2 x_b0_r2_i1_j1 -2 x_b0_r2_i2_j1 -2 x_b0_r3_i2_j0 -2 x_b0_r3_i2_j1 >= -2
 eq10_return_b0_r3_i0_j0: +1 back_b0_r3 -10 x_b0_r3_i0_j0 -10 x_b0_r3_i1_j0 -10 x_b0_r3_i2_j0 -10 x_b0_r4_i0_j0 -10 x_b0_r4_i0_j1 >= -10
 eq10_return_b0_r3_i0_j1: +1 back_b0_r3 -3 x_b0_r3_i0_j1 -3 x_b0_r3_i1_j1 -3 x_b0_r3_i2_j1 -3 x_b0_r4_i0_j0 -3 x_b0_r4_i0_j1 >= -3
 eq10_return_b0_r3_i1_j0: +1 back_b0_r3 -9 x_b0_r3_i0_j0 -9 x_b0_r3_i1_j0 -9 x_b0_r3_i2_j0 -9 x_b0_r4_i1_j0 -9 x_b0_r4_i1_j1 >= -9
 eq10_return_b0_r3_i1_j1: +1 back_b0_r3 -5 x_b0_r3_i0_j1 -5 x_b0_r3_i1_j1 -5 x_b0_r3_i2_j1 -5 x_b0_r4_i1_j0 -5 x_b0_r4_i1_j1 >= -5
 eq10_return_b0_r3_i2_j0: +1 back_b0_r3 -7 x_b0_r3_i0_j0 -7 x_b0_r3_i1_j0 -7 x_b0_r3_i2_j0 -7 x_b0_r4_i2_j0 -7 x_b0_r4_i2_j1 >= -7
 eq10_return_b0_r3_i2_j1: +1 back_b0_r3 -2 x_b0_r3_i0_j1 -2 x_b0_r3_i1_j1 -2 x_b0_r3_i2_j1 -2 x_b0_r4_i2_j0 -2 x_b0_r4_i2_j1 >= -2
 eq10_return_b1_r0_i0_j0: +1 back_b1_r0 -10 x_b1_r0_i0_j0 -10 x_b1_r0_i1_j0 -10 x_b1_r0_i2_j0 -10 x_b1_r1_i0_j0 -10 x_b1_r1_i0_j1 >= -10
 eq10_return_b1_r0_i0_j1: +1 back_b1_r0 -3 x_b1_r0_i0_j1 -3 x_b1_r0_i1_j1 -3 x_b1_r0_i2_j1 -3 x_b1_r1_i0_j0 -3 x_b1_r1_i0_j1 >= -3
 eq10_return_b1_r0_i1_j0: +1 back_b1_r0 -9 x_b1_r0_i0_j0 -9 x_b1_r0_i1_j0 -9 x_b1_r0_i2_j0 -9 x_b1_r1_i1_j0 -9 x_b1_r1_i1_j1 >= -9
 eq10_return_b1_r0_i1_j1: +1 back_b1_r0 -5 x_b1_r0_i0_j1 -5 x_b1_r0_i1_j1 -5 x_b1_r0_i2_j1 -5 x_b1_r1_i1_j0 -5 x_b1_r1_i1_j1 >= -5
 eq10_return_b1_r0_i2_j0: +1 back_b1_r0 -7 x_b1_r0_i0_j0 -7 x_b1_r0_i1_j0 -7 x_b1_r0_i2_j0 -7 x_b1_r1_i2_j0 -7 x_b1_r1_i2_j1 >= -7
 eq10_return_b1_r0_i2_j1: +1 back_b1_r0 -2 x_b1_r0_i0_j1 -2 x_b1_r0_i1_j1 -2 x_b1_r0_i2_j1 -2 x_b1_r1_i2_j0 -2 x_b1_r1_i2_j1 >= -2
 eq10_return_b1_r1_i0_j0: +1 back_b1_r1 -10 x_b1_r1_i0_j0 -10 x_b1_r1_i1_j0 -10 x_b1_r1_i2_j0 -10 x_b1_r2_i0_j0 -10 x_b1_r2_i0_j1 >= -10
 eq10_return_b1_r1_i0_j1: +1 back_b1_r1 -3 x_b1_r1_i0_j1 -3 x_b1_r1_i1_j1 -3 x_b1_r1_i2_j1 -3 x_b1_r2_i0_j0 -3 x_b1_r2_i0_j1 >= -3
 eq10_return_b1_r1_i1_j0: +1 back_b1_r1 -9 x_b1_r1_i0_j0 -9 x_b1_r1_i1_j0 -9 x_b1_r1_i2_j0 -9 x_b1_r2_i1_j0 -9 x_b1_r2_i1_j1 >= -9
 eq10_return_b1_r1_i1_j1: +1 back_b1_r1 -5 x_b1_r1_i0_j1 -5 x_b1_r1_i1_j1 -5 x_b1_r1_i2_j1 -5 x_b1_r2_i1_j0 -5 x_b1_r2_i1_j1 >= -5
 eq10_return_b1_r1_i2_j0: +1 back_b1_r1 -7 x_b1_r1_i0_j0 -7 x_b1_r1_i1_j0 -7 x_b1_r1_i2_j0 -7 x_b1_r2_i2_j0 -7 x_b1_r2_i2_j1 >= -7
 eq10_return_b1_r1_i2_j1: +1 back_b1_r1 -2 x_b1_r1_i0_j1 -2 x_b1_r1_i1_j1 -2 x_b1_r1_i2_j1 -2 x_b1_r2_i2_j0 -2 x_b1_r2_i2_j1 >= -2
 eq10_return_b1_r2_i0_j0: +1 back_b1_r2 -10 x_b1_r2_i0_j0 -10 x_b1_r2_i1_j0 -10 x_b1_r2_i2_j0 -10 x_b1_r3_i0_j0 -10 x_b1_r3_i0_j1 >= -10
 eq10_return_b1_r2_i0_j1: +1 back_b1_r2 -3 x_b1_r2_i0_j1 -3 x_b1_r2_i1_j1 -3 x_b1_r2_i2_j1 -3 x_b1_r3_i0_j0 -3 x_b1_r3_i0_j1 >= -3
 eq10_return_b1_r2_i1_j0: +1 back_b1_r2 -9 x_b1_r2_i0_j0 -9 x_b1_r2_i1_j0 -9 x_b1_r2_i2_j0 -9 x_b1_r3_i1_j0 -9 x_b1_r3_i1_j1 >= -9
 eq10_return_b1_r2_i1_j1: +1 back_b1_r2 -5 x_b1_r2_i0_j1 -5 x_b1_r2_i1_j1 -5 x_b1_r2_i2_j1 -5 x_b1_r3_i1_j0 -5 x_b1_r3_i1_j1 >= -5
 eq10_return_b1_r2_i2_j0: +1 back_b1_r2 -7 x_b1_r2_i0_j0 -7 x_b1_r2_i1_j0 -7 x_b1_r2_i2_j0 -7 x_b1_r3_i2_j0 -7 x_b1_r3_i2_j1 >= -7
 eq10_return_b1_r2_i2_j1: +1 back_b1_r2 -2 x_b1_r2_i0_j1 -2 x_b1_r2_i1_j1 -2 x_b1_r2_i2_j1 -2 x_b1_r3_i2_j0 -2 x_b1_r3_i2_j1 >= -2
 eq10_return_b1_r3_i0_j0: +1 back_b1_r3 -10 x_b1_r3_i0_j0 -10 x_b1_r3_i1_j0 -10 x_b1_r3_i2_j0 -10 x_b1_r4_i0_j0 -10 x_b1_r4_i0_j1 >= -10
 eq10_return_b1_r3_i0_j1: +1 back_b1_r3 -3 x_b1_r3_i0_j1 -3 x_b1_r3_i1_j1 -3 x_b1_r3_i2_j1 -3 x_b1_r4_i0_j0 -3 x_b1_r4_i0_j1 >= -3
 eq10_return_b1_r3_i1_j0: +1 back_b1_r3 -9 x_b1_r3_i0_j0 -9 x_b1_r3_i1_j0 -9 x_b1_r3_i2_j0 -9 x_b1_r4_i1_j0 -9 x_b1_r4_i1_j1 >= -9
 eq10_return_b1_r3_i1_j1: +1 back_b1_r3 -5 x_b1_r3_i0_j1 -5 x_b1_r3_i1_j1 -5 x_b1_r3_i2_j1 -5 x_b1_r4_i1_j0 -5 x_b1_r4_i1_j1 >= -5
 eq10_return_b1_r3_i2_j0: +1 back_b1_r3 -7 x_b1_r3_i0_j0 -7 x_b1_r3_i1_j0 -7 x_b1_r3_i2_j0 -7 x_b1_r4_i2_j0 -7 x_b1_r4_i2_j1 >= -7
 eq10_return_b1_r3_i2_j1: +1 back_b1_r3 -2 x_b1_r3_i0_j1 -2 x_b1_r3_i1_j1 -2 x_b1_r3_i2_j1 -2 x_b1_r4_i2_j0 -2 x_b1_r4_i2_j1 >= -2
 eq11_connected_b0_r0: +1 x_b0_r0_i0_j0 +1 x_b0_r0_i0_j1 +1 x_b0_r0_i1_j0 +1 x_b0_r0_i1_j1 +1 x_b0_r0_i2_j0 +1 x_b0_r0_i2_j1 -1 x_b0_r1_i0_j0 -1 x_b0_r1_i0_j1 -1 x_b0_r1_i1_j0 -1 x_b0_r1_i1_j1 -1 x_b0_r1_i2_j0 -1 x_b0_r1_i2_j1 >= 0
 eq11_connected_b0_r1: +1 x_b0_r1_i0_j0 +1 x_b0_r1_i0_j1 +1 x_b0_r1_i1_j0 +1 x_b0_r1_i1_j1 +1 x_b0_r1_i2_j0 +1 x_b0_r1_i2_j1 -1 x_b0_r2_i0_j0 -1 x_b0_r2_i0_j1 -1 x_b0_r2_i1_j0 -1 x_b0_r2_i1_j1 -1 x_b0_r2_i2_j0 -1 x_b0_r2_i2_j1 >= 0
 eq11_connected_b0_r2: +1 x_b0_r2_i0_j0 +1 x_b0_r2_i0_j1 +1 x_b0_r2_i1_j0 +1 x_b0_r2_i1_j1 +1 x_b0_r2_i2_j0 +1 x_b0_r2_i2_j1 -1 x_b0_r3_i0_j0 -1 x_b0_r3_i0_j1 -1 x_b0_r3_i1_j0 -1 x_b0_r3_i1_j1 -1 x_b0_r3_i2_j0 -1 x_b0_r3_i2_j1 >= 0
 eq11_connected_b0_r3: +1 x_b0_r3_i0_j0 +1 x_b0_r3_i0_j1 +1 x_b0_r3_i1_j0 +1 x_b0_r3_i1_j1 +1 x_b0_r3_i2_j0 +1 x_b0_r3_i2_j1 -1 x_b0_r4_i0_j0 -1 x_b0_r4_i0_j1 -1 x_b0_r4_i1_j0 -1 x_b0_r4_i1_j1 -1 x_b0_r4_i2_j0 -1 x_b0_r4_i2_j1 >= 0
 eq11_connected_b1_r0: +1 x_b1_r0_i0_j0 +1 x_b1_r0_i0_j1 +1 x_b1_r0_i1_j0 +1 x_b1_r0_i1_j1 +1 x_b1_r0_i2_j0 +1 x_b1_r0_i2_j1 -1 x_b1_r1_i0_j0 -1 x_b1_r1_i0_j1 -1 x_b1_r1_i1_j0 -1 x_b1_r1_i1_j1 -1 x_b1_r1_i2_j0 -1 x_b1_r1_i2_j1 >= 0
 eq11_connected_b1_r1: +1 x_b1_r1_i0_j0 +1 x_b1_r1_i0_j1 +1 x_b1_r1_i1_j0 +1 x_b1_r1_i1_j1 +1 x_b1_r1_i2_j0 +1 x_b1_r1_i2_j1 -1 x_b1_r2_i0_j0 -1 x_b1_r2_i0_j1 -1 x_b1_r2_i1_j0 -1 x_b1_r2_i1_j1 -1 x_b1_r2_i2_j0 -1 x_b1_r2_i2_j1 >= 0
 eq11_connected_b1_r2: +1 x_b1_r2_i0_j0 +1 x_b1_r2_i0_j1 +1 x_b1_r2_i1_j0 +1 x_b1_r2_i1_j1 +1 x_b1_r2_i2_j0 +1 x_b1_r2_i2_j1 -1 x_b1_r3_i0_j0 -1 x_b1_r3_i0_j1 -1 x_b1_r3_i1_j0 -1 x_b1_r3_i1_j1 -1 x_b1_r3_i2_j0 -1 x_b1_r3_i2_j1 >= 0
 eq11_connected_b1_r3: +1 x_b1_r3_i0_j0 +1 x_b1_r3_i0_j1 +1 x_b1_r3_i1_j0 +1 x_b1_r3_i1_j1 +1 x_b1_r3_i2_j0 +1 x_b1_r3_i2_j1 -1 x_b1_r4_i0_j0 -1 x_b1_r4_i0_j1 -1 x_b1_r4_i1_j0 -1 x_b1_r4_i1_j1 -1 x_b1_r4_i2_j0 -1 x_b1_r4_i2_j1 >= 0
 eq12_one_trip_b0_r0: +1 x_b0_r0_i0_j0 +1 x_b0_r0_i0_j1 +1 x_b0_r0_i1_j0 +1 x_b0_r0_i1_j1 +1 x_b0_r0_i2_j0 +1 x_b0_r0_i2_j1 <= 1
 eq12_one_trip_b0_r1: +1 x_b0_r1_i0_j0 +1 x_b0_r1_i0_j1 +1 x_b0_r1_i1_j0 +1 x_b0_r1_i1_j1 +1 x_b0_r1_i2_j0 +1 x_b0_r1_i2_j1 <= 1
 eq12_one_trip_b0_r2: +1 x_b0_r2_i0_j0 +1 x_b0_r2_i0_j1 +1 x_b0_r2_i1_j0 +1 x_b0_r2_i1_j1 +1 x_b0_r2_i2_j0 +1 x_b0_r2_i2_j1 <= 1
 eq12_one_trip_b0_r3: +1 x_b0_r3_i0_j0 +1 x_b0_r3_i0_j1 +1 x_b0_r3_i1_j0 +1 x_b0_r3_i1_j1 +1 x_b0_r3_i2_j0 +1 x_b0_r3_i2_j1 <= 1
 eq12_one_trip_b0_r4: +1 x_b0_r4_i0_j0 +1 x_b0_r4_i0_j1 +1 x_b0_r4_i1_j0 +1 x_b0_r4_i1_j1 +1 x_b0_r4_i2_j0 +1 x_b0_r4_i2_j1 <= 1
 eq12_one_trip_b1_r0: +1 x_b1_r0_i0_j0 +1 x_b1_r0_i0_j1 +1 x_b1_r0_i1_j0 +1 x_b1_r0_i1_j1 +1 x_b1_r0_i2_j0 +1 x_b1_r0_i2_j1 <= 1
 eq12_one_trip_b1_r1: +1 x_b1_r1_i0_j0 +1 x_b1_r1_i0_j1 +1 x_b1_r1_i1_j0 +1 x_b1_r1_i1_j1 +1 x_b1_r1_i2_j0 +1 x_b1_r1_i2_j1 <= 1
 eq12_one_trip_b1_r2: +1 x_b1_r2_i0_j0 +1 x_b1_r2_i0_j1 +1 x_b1_r2_i1_j0 +1 x_b1_r2_i1_j1 +1 x_b1_r2_i2_j0 +1 x_b1_r2_i2_j1 <= 1
 eq12_one_trip_b1_r3: +1 x_b1_r3_i0_j0 +1 x_b1_r3_i0_j1 +1 x_b1_r3_i1_j0 +1 x_b1_r3_i1_j1 +1 x_b1_r3_i2_j0 +1 x_b1_r3_i2_j1 <= 1
 eq12_one_trip_b1_r4: +1 x_b1_r4_i0_j0 +1 x_b1_r4_i0_j1 +1 x_b1_r4_i1_j0 +1 x_b1_r4_i1_j1 +1 x_b1_r4_i2_j0 +1 x_b1_r4_i2_j1 <= 1
 eq13_demand_i0: +1 x_b0_r0_i0_j0 +1 x_b0_r0_i0_j1 +1 x_b0_r1_i0_j0 +1 x_b0_r1_i0_j1 +1 x_b0_r2_i0_j0 +1 x_b0_r2_i0_j1 +1 x_b0_r3_i0_j0 +1 x_b0_r3_i0_j1 +1 x_b0_r4_i0_j0 +1 x_b0_r4_i0_j1 +1 x_b1_r0_i0_j0 +1 x_b1_r0_i0_j1 +1 x_b1_r1_i0_j0 +1
  x_b1_r1_i0_j1 +1 x_b1_r2_i0_j0 +1 x_b1_r2_i0_j1 +1 x_b1_r3_i0_j0 +1 x_b1_r3_i0_j1 +1 x_b1_r4_i0_j0 +1 x_b1_r4_i0_j1 = 1
 eq13_demand_i1: +1 x_b0_r0_i1_j0 +1 x_b0_r0_i1_j1 +1 x_b0_r1_i1_j0 +1 x_b0_r1_i1_j1 +1 x_b0_r2_i1_j0 +1 x_b0_r2_i1_j1 +1 x_b0_r3_i1_j0 +1 x_b0_r3_i1_j1 +1 x_b0_r4_i1_j0 +1 x_b0_r4_i1_j1 +1 x_b1_r0_i1_j0 +1 x_b1_r0_i1_j1 +1 x_b1_r1_i1_j0 +1
  x_b1_r1_i1_j1 +1 x_b1_r2_i1_j0 +1 x_b1_r2_i1_j1 +1 x_b1_r3_i1_j0 +1 x_b1_r3_i1_j1 +1 x_b1_r4_i1_j0 +1 x_b1_r4_i1_j1 = 2
 eq13_demand_i2: +1 x_b0_r0_i2_j0 +1 x_b0_r0_i2_j1 +1 x_b0_r1_i2_j0 +1 x_b0_r1_i2_j1 +1 x_b0_r2_i2_j0 +1 x_b0_r2_i2_j1 +1 x_b0_r3_i2_j0 +1 x_b0_r3_i2_j1 +1 x_b0_r4_i2_j0 +1 x_b0_r4_i2_j1 +1 x_b1_r0_i2_j0 +1 x_b1_r0_i2_j1 +1 x_b1_r1_i2_j0 +1
  x_b1_r1_i2_j1 +1 x_b1_r2_i2_j0 +1 x_b1_r2_i2_j1 +1 x_b1_r3_i2_j0 +1 x_b1_r3_i2_j1 +1 x_b1_r4_i2_j0 +1 x_b1_r4_i2_j1 = 2
 eq14_shelter_j0: +1 x_b0_r0_i0_j0 +1 x_b0_r0_i1_j0 +1 x_b0_r0_i2_j0 +1 x_b0_r1_i0_j0 +1 x_b0_r1_i1_j0 +1 x_b0_r1_i2_j0 +1 x_b0_r2_i0_j0 +1 x_b0_r2_i1_j0 +1 x_b0_r2_i2_j0 +1 x_b0_r3_i0_j0 +1 x_b0_r3_i1_j0 +1 x_b0_r3_i2_j0 +1 x_b0_r4_i0_j0 +1
  x_b0_r4_i1_j0 +1 x_b0_r4_i2_j0 +1 x_b1_r0_i0_j0 +1 x_b1_r0_i1_j0 +1 x_b1_r0_i2_j0 +1 x_b1_r1_i0_j0 +1 x_b1_r1_i1_j0 +1 x_b1_r1_i2_j0 +1 x_b1_r2_i0_j0 +1 x_b1_r2_i1_j0 +1 x_b1_r2_i2_j0 +1 x_b1_r3_i0_j0 +1 x_b1_r3_i1_j0 +1 x_b1_r3_i2_j0 +1
  x_b1_r4_i0_j0 +1 x_b1_r4_i1_j0 +1 x_b1_r4_i2_j0 <= 4
 eq14_shelter_j1: +1 x_b0_r0_i0_j1 +1 x_b0_r0_i1_j1 +1 x_b0_r0_i2_j1 +1 x_b0_r1_i0_j1 +1 x_b0_r1_i1_j1 +1 x_b0_r1_i2_j1 +1 x_b0_r2_i0_j1 +1 x_b0_r2_i1_j1 +1 x_b0_r2_i2_j1 +1 x_b0_r3_i0_j1 +1 x_b0_r3_i1_j1 +1 x_b0_r3_i2_j1 +1 x_b0_r4_i0_j1 +1
  x_b0_r4_i1_j1 +1 x_b0_r4_i2_j1 +1 x_b1_r0_i0_j1 +1 x_b1_r0_i1_j1 +1 x_b1_r0_i2_j1 +1 x_b1_r1_i0_j1 +1 x_b1_r1_i1_j1 +1 x_b1_r1_i2_j1 +1 x_b1_r2_i0_j1 +1 x_b1_r2_i1_j1 +1 x_b1_r2_i2_j1 +1 x_b1_r3_i0_j1 +1 x_b1_r3_i1_j1 +1 x_b1_r3_i2_j1 +1
  x_b1_r4_i0_j1 +1 x_b1_r4_i1_j1 +1 x_b1_r4_i2_j1 <= 3
Bounds
 0 <= T_max <= 100
 0 <= to_b0_r0 <= 10
 0 <= to_b0_r1 <= 10
 0 <= to_b0_r2 <= 10
 0 <= to_b0_r3 <= 10
 0 <= to_b0_r4 <= 10
 0 <= to_b1_r0 <= 10
 0 <= to_b1_r1 <= 10
 0 <= to_b1_r2 <= 10
 0 <= to_b1_r3 <= 10
 0 <= to_b1_r4 <= 10
 0 <= back_b0_r0 <= 10
 0 <= back_b0_r1 <= 10
 0 <= back_b0_r2 <= 10
 0 <= back_b0_r3 <= 10
 0 <= back_b0_r4 <= 10
 0 <= back_b1_r0 <= 10
 0 <= back_b1_r1 <= 10
 0 <= back_b1_r2 <= 10
 0 <= back_b1_r3 <= 10
 0 <= back_b1_r4 <= 10
 0 <= x_b0_r0_i0_j0 <= 1
 0 <= x_b0_r0_i0_j1 <= 1
 0 <= x_b0_r0_i1_j0 <= 1
 0 <= x_b0_r0_i1_j1 <= 1
 0 <= x_b0_r0_i2_j0 <= 1
 0 <= x_b0_r0_i2_j1 <= 1
 0 <= x_b0_r1_i0_j0 <= 1
 0 <= x_b0_r1_i0_j1 <= 1
 0 <= x_b0_r1_i1_j0 <= 1
 0 <= x_b0_r1_i1_j1 <= 1
 0 <= x_b0_r1_i2_j0 <= 1
 0 <= x_b0_r1_i2_j1 <= 1
 0 <= x_b0_r2_i0_j0 <= 1
 0 <= x_b0_r2_i0_j1 <= 1
 0 <= x_b0_r2_i1_j0 <= 1
 0 <= x_b0_r2_i1_j1 <= 1
 0 <= x_b0_r2_i2_j0 <= 1
 0 <= x_b0_r2_i2_j1 <= 1
 0 <= x_b0_r3_i0_j0 <= 1
 0 <= x_b0_r3_i0_j1 <= 1
 0 <= x_b0_r3_i1_j0 <= 1
 0 <= x_b0_r3_i1_j1 <= 1
 0 <= x_b0_r3_i2_j0 <= 1
 0 <= x_b0_r3_i2_j1 <= 1
 0 <= x_b0_r4_i0_j0 <= 1
 0 <= x_b0_r4_i0_j1 <= 1
 0 <= x_b0_r4_i1_j0 <= 1
 0 <= x_b0_r4_i1_j1 <= 1
 0 <= x_b0_r4_i2_j0 <= 1
 0 <= x_b0_r4_i2_j1 <= 1
 0 <= x_b1_r0_i0_j0 <= 1
 0 <= x_b1_r0_i0_j1 <= 1
 0 <= x_b1_r0_i1_j0 <= 1
 0 <= x_b1_r0_i1_j1 <= 1
 0 <= x_b1_r0_i2_j0 <= 1
 0 <= x_b1_r0_i2_j1 <= 1
 0 <= x_b1_r1_i0_j0 <= 1
 0 <= x_b1_r1_i0_j1 <= 1
 0 <= x_b1_r1_i1_j0 <= 1
 0 <= x_b1_r1_i1_j1 <= 1
 0 <= x_b1_r1_i2_j0 <= 1
 0 <= x_b1_r1_i2_j1 <= 1
 0 <= x_b1_r2_i0_j0 <= 1
 0 <= x_b1_r2_i0_j1 <= 1
 0 <= x_b1_r2_i1_j0 <= 1
 0 <= x_b1_r2_i1_j1 <= 1
 0 <= x_b1_r2_i2_j0 <= 1
 0 <= x_b1_r2_i2_j1 <= 1
 0 <= x_b1_r3_i0_j0 <= 1
 0 <= x_b1_r3_i0_j1 <= 1
 0 <= x_b1_r3_i1_j0 <= 1
 0 <= x_b1_r3_i1_j1 <= 1
 0 <= x_b1_r3_i2_j0 <= 1
 0 <= x_b1_r3_i2_j1 <= 1
 0 <= x_b1_r4_i0_j0 <= 1
 0 <= x_b1_r4_i0_j1 <= 1
 0 <= x_b1_r4_i1_j0 <= 1
 0 <= x_b1_r4_i1_j1 <= 1
 0 <= x_b1_r4_i2_j0 <= 1
 0 <= x_b1_r4_i2_j1 <= 1
Generals
 x_b0_r0_i0_j0
 x_b0_r0_i0_j1
 x_b0_r0_i1_j0
 x_b0_r0_i1_j1
 x_b0_r0_i2_j0
 x_b0_r0_i2_j1
 x_b0_r1_i0_j0
 x_b0_r1_i0_j1
 x_b0_r1_i1_j0
 x_b0_r1_i1_j1
 x_b0_r1_i2_j0
 x_b0_r1_i2_j1
 x_b0_r2_i0_j0
 x_b0_r2_i0_j1
 x_b0_r2_i1_j0
 x_b0_r2_i1_j1
 x_b0_r2_i2_j0
 x_b0_r2_i2_j1
 x_b0_r3_i0_j0
 x_b0_r3_i0_j1
 x_b0_r3_i1_j0
 x_b0_r3_i1_j1
 x_b0_r3_i2_j0
 x_b0_r3_i2_j1
 x_b0_r4_i0_j0
 x_b0_r4_i0_j1
 x_b0_r4_i1_j0
 x_b0_r4_i1_j1
 x_b0_r4_i2_j0
 x_b0_r4_i2_j1
 x_b1_r0_i0_j0
 x_b1_r0_i0_j1
 x_b1_r0_i1_j0
 x_b1_r0_i1_j1
 x_b1_r0_i2_j0
 x_b1_r0_i2_j1
 x_b1_r1_i0_j0
 x_b1_r1_i0_j1
 x_b1_r1_i1_j0
 x_b1_r1_i1_j1
 x_b1_r1_i2_j0
 x_b1_r1_i2_j1
 x_b1_r2_i0_j0
 x_b1_r2_i0_j1
 x_b1_r2_i1_j0
 x_b1_r2_i1_j1
 x_b1_r2_i2_j0
 x_b1_r2_i2_j1
 x_b1_r3_i0_j0
 x_b1_r3_i0_j1
 x_b1_r3_i1_j0
 x_b1_r3_i1_j1
 x_b1_r3_i2_j0
 x_b1_r3_i2_j1
 x_b1_r4_i0_j0
 x_b1_r4_i0_j1
 x_b1_r4_i1_j0
 x_b1_r4_i1_j1
 x_b1_r4_i2_j0
 x_b1_r4_i2_j1
End
