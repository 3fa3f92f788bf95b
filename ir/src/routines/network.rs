//! Routines of process networks. One that gives 0 has suspended or stopped the frame, which must then return.

use super::routines;
use crate::Runtime;

const RUNTIMES: &[Runtime] = &[Runtime::Network];

routines! {
    /// `(worker, waits, parent)` ends an activation, and gives the frame for the next, or 0 at the end of the run.
    NEXT = "nagare_next"(Int, Int, Int) -> Int, Writes, None;
    /// `(worker, unit)` refills a free list, and gives its first frame.
    MORE_FRAMES = "nagare_more_frames"(Int, Int) -> Int, Writes, None;
    /// `(worker, frame, point)` suspends a frame that could go on.
    YIELD = "nagare_yield"(Int, Int, Int), Writes, None;
    /// `(frame, point, children)` suspends a frame until that many children have finished.
    JOIN = "nagare_join"(Int, Int, Int), Writes, None;
    /// `(worker, frame, successor)` says that a tail call goes on in another frame.
    REPLACE = "nagare_replace"(Int, Int, Int), Writes, None;
    /// `(worker, fault, operand)` stops the frame with one of the manifest's faults.
    FAULT = "nagare_fault"(Int, Int, Int), Writes, None;

    /// `(channel)` makes an empty one at that address.
    OPEN = "nagare_open"(Int), Writes, None;
    /// `(worker, channel)` frees its buffers.
    DISCARD = "nagare_discard"(Int, Int), Writes, None;
    /// `(worker, input, output)` moves the values and the closed flag of `output`, which may be 0, to `input`.
    LINK = "nagare_link"(Int, Int, Int) -> Int, Writes, None;
    /// `(input, output)` copies the closed flag back.
    UNLINK = "nagare_unlink"(Int, Int), Writes, None;
    /// `(worker, channel, cursor)` shows the reader the values before the cursor.
    PUBLISH = "nagare_publish"(Int, Int, Int), Writes, None;
    /// `(worker, frame, point, channel)` makes room to send.
    SEND = "nagare_send"(Int, Int, Int, Int) -> Int, Writes, None;
    /// `(worker, frame, point, channel, accepts_end)` finds a value or, if that will do, the end of the stream.
    RECEIVE = "nagare_receive"(Int, Int, Int, Int, Int) -> Int, Writes, None;
    /// `(worker, frame, point, channel)`. A frame that closes the last output stops at the point.
    CLOSE = "nagare_close"(Int, Int, Int, Int) -> Int, Writes, None;

    /// `(generator)`: the seed of a new branch.
    SPLIT = "nagare_split"(Int) -> Int, Writes, None;
    /// `(worker, generator, count, site)`: an alternative. One past the last means that the frame is stopped.
    CHOOSE = "nagare_choose"(Int, Int, Int, Int) -> Int, Writes, None;
    /// `(worker, index)`: a character of the manifest's string pool.
    POOLED_CHAR = "nagare_pooled_char"(Int, Int) -> Int, Pure, None;
    /// `(address, words)` fills them with zeros.
    CLEAR = "nagare_clear"(Int, Int), Writes, None;
    /// `(to, from, words)` copies an array.
    COPY = "nagare_copy_array"(Int, Int, Int), Writes, None;

    SIN = "nagare_sin"(Real) -> Real, Pure, None;
    COS = "nagare_cos"(Real) -> Real, Pure, None;
    EXP = "nagare_exp"(Real) -> Real, Pure, None;
    LN = "nagare_ln"(Real) -> Real, Pure, None;
}
