/* merge.dnnp in Promela. N is given with -D. Each round is atomic, to spare SPIN the states inside it. */
chan a = [1] of { short };
chan b = [1] of { short };
chan c = [1] of { short };

proctype Count(chan d) {
  short i;
  xs d;
  do
  :: atomic { i < N -> d ! i; i++ }
  :: else -> break
  od
}

proctype Mix() {
  short taken[3], k, x, checksum;
  xr a; xr b; xr c;
  do
  :: atomic { taken[0] + taken[1] + taken[2] < 3 * N ->
     if :: k = 0 :: k = 1 :: k = 2 fi;
     do
     :: taken[k] == N -> k = (k + 1) % 3
     :: else -> break
     od;
     if
     :: k == 0 -> a ? x
     :: k == 1 -> b ? x
     :: else -> c ? x
     fi;
     assert(x == taken[k]);
     taken[k] = x + 1; checksum = (checksum * 31 + x * 3 + k) % 101; k = 0; x = 0 }
  :: else -> break
  od;
  /* Reading the result keeps SPIN from dropping it from the state. */
  assert(checksum < 101)
}

init { atomic { run Count(a); run Count(b); run Count(c); run Mix() } }
