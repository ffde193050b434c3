* Maximise 2 "MY X" + "MY Y" with their sum at most 4.5 and "MY X" at most 3: 7.5.
NAME          FIXED COLUMNS
OBJSENSE
    MAX
ROWS
 N  GAIN
  L THE SUM
COLUMNS
    MY X      GAIN                2.   THE SUM             1.
    MY Y      GAIN            .1e+01   THE SUM             1.
RHS
              THE SUM            4.5
BOUNDS
 UP SET 1     MY X                3.
ENDATA
