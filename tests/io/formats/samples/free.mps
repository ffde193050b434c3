* Minimise (x - 3)^2 + (y - 3)^2 + z - xy/4 subject to a row of each kind.
NAME free
OBJSENSE
    MIN
ROWS
 E sum
 N cost
 L disc
 G band
COLUMNS
 x cost -6 sum 1
 x band 1
 y cost -6 sum 1
 y band -1
 z cost 1 sum -1.5
RHS
 rhs cost -18 sum 0.5
 rhs disc 8 band -0.25
RANGES
 rng band 2.5
BOUNDS
 UP bnd x 1250.5
 MI bnd y
 LO bnd z -1
 UP bnd z 1e30
QUADOBJ
 x x 2
 x y -0.25
 y y 2
QCMATRIX disc
 x x 1
 x y 0.5
 y x 0.5
 y y 1
ENDATA
