/* retry.dnnp in Promela. N is given with -D. Each round is atomic, to spare SPIN the states inside it. */
#define LOST (-1)
#define STOP (-2)

chan a = [1] of { short };
chan b = [1] of { short };
chan c = [1] of { short };
chan e = [1] of { short };

proctype Wire(chan from; chan to) {
  short frame, lost;
  xr from; xs to;
  do
  :: atomic { frame != STOP ->
     from ? frame;
     if
     :: to ! frame
     :: frame != STOP && lost < 10 -> to ! LOST; lost++
     fi }
  :: else -> break
  od
}

proctype Sender() {
  short message, ack;
  xs a; xr e;
  do
  :: atomic { message < N ->
     a ! message;
     e ? ack;
     if :: ack == message + 1 -> message = ack :: else fi }
  :: else -> break
  od;
  a ! STOP;
  e ? ack
}

proctype Receiver() {
  short frame, next;
  xr b; xs c;
  b ? frame;
  do
  :: atomic { frame != STOP ->
     assert(frame <= next);
     if :: frame == next -> next++ :: else fi;
     c ! next;
     b ? frame }
  :: else -> break
  od;
  assert(next == N);
  c ! STOP
}

init { atomic { run Sender(); run Wire(a, b); run Receiver(); run Wire(c, e) } }
