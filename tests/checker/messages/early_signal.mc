input x : i;
output j;
meas[i] s 0 X[j] !s E[i, j] prep[j] x
