g3 1 1 0	# maximise log(x) + s + 2z, s = xy + 3x, with s + t <= 9.5, t = y^2, 1 <= x + z <= 3, xz = 2
 3 3 1 1 1	# variables, rows, objectives, ranges, equations
 2 1	# nonlinear rows, objectives
 0 0	# network rows
 3 2 2	# nonlinear variables in rows, objectives, both
 0 0 0 1	# network variables, functions, arithmetic, flags
 0 0 0 0 0	# discrete variables
 6 3	# entries in the Jacobian, the gradient
 0 0	# lengths of names
 1 0 0 1 0	# defined variables
S0 1 priority
0 5
V3 1 0
0 3
o2
v0
v1
V4 0 1
o5
v1
n2
C0
o0
v3
v4
C1
o2
v0
v2
C2
n0
O0 1
o54
3
o43
v0
v3
n0
d1
0 1.5
x3
0 1.5
1 0.5
2 1.25
r
1 9.5
4 2
0 1 3
b
0 0.125 1e20
3
2 0
k2
3
4
J0 2
0 0
1 0
J1 2
0 0
2 0
J2 2
0 1
2 1
G0 3
0 0
1 0
2 2
