//! Routines of process networks. One that gives 0 has suspended or stopped the frame, which must then return.

use super::routines;
use crate::Runtime;

const RUNTIMES: &[Runtime] = &[Runtime::Network];

routines! {
    /// `(worker, waits, parent, fuel left)` ends an activation, and gives the frame for the next, or 0 at the end of the run.
    NEXT = "nagare_next"(Int, Int, Int, Int) -> Int, Writes, None;
    /// `(worker, unit)` refills a free list, and gives its first frame.
    MORE_FRAMES = "nagare_more_frames"(Int, Int) -> Int, Writes, None;
    /// `(worker, frame, point)` suspends a frame that could go on.
    YIELD = "nagare_yield"(Int, Int, Int), Writes, None;
    /// `(frame, point, children)` suspends a frame until that many children have finished.
    JOIN = "nagare_join"(Int, Int, Int), Writes, None;
    /// `(worker, frame, successor)` says that a tail call goes on in another frame.
    REPLACE = "nagare_replace"(Int, Int, Int), Writes, None;
    /// `(worker, fault, operand, operand)` stops the frame with one of the manifest's faults.
    FAULT = "nagare_fault"(Int, Int, Int, Int), Writes, None;

    /// `(channel)` makes an empty one at that address.
    OPEN = "nagare_open"(Int), Writes, None;
    /// `(worker, channel)` frees its buffers.
    DISCARD = "nagare_discard"(Int, Int), Writes, None;
    /// `(worker, input, output)` moves the values and the closed flag of `output`, which may be 0, to `input`.
    LINK = "nagare_link"(Int, Int, Int) -> Int, Writes, None;
    /// `(input, output)` copies the closed flag back.
    UNLINK = "nagare_unlink"(Int, Int), Writes, None;
    /// As `LINK` and `UNLINK`, for the elements of two arrays.
    LINK_ALL = "nagare_link_all"(Int, Int, Int) -> Int, Writes, None;
    UNLINK_ALL = "nagare_unlink_all"(Int, Int), Writes, None;
    /// `(worker, channel, cursor, tally)` shows the reader the bytes before the cursor. The manifest says what a tally is.
    PUBLISH = "nagare_publish"(Int, Int, Int, Int), Writes, None;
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
    /// `(address, words)` fills them with zeros.
    CLEAR = "nagare_clear"(Int, Int), Writes, None;
    /// `(to, from, bytes)`. The two may be the same.
    COPY = "nagare_copy_array"(Int, Int, Int), Writes, None;

    // Each of these that gives a result takes a site last, at which it reports an error. A `type` is one of the manifest's.
    /// `(worker, variable, length, type)` puts a new array in the word at `variable`, and frees the old one.
    NEW_ARRAY = "nagare_new_array"(Int, Int, Int, Int, Int) -> Int, Writes, None;
    /// `(worker, variable, length)`, likewise.
    NEW_CHANNELS = "nagare_new_channels"(Int, Int, Int, Int) -> Int, Writes, None;
    /// `(worker, array)` frees either kind with all that it holds. The array may be 0.
    FREE_ARRAY = "nagare_free_array"(Int, Int), Writes, None;
    /// `(worker, address, type)`.
    FREE_STRINGS = "nagare_free_strings"(Int, Int, Int), Writes, None;
    /// `(worker, string, length)` gives it that length, and leaves its bytes to be written.
    SET_LENGTH = "nagare_set_length"(Int, Int, Int, Int) -> Int, Writes, None;
    /// `(worker, string, other, from, count)` appends a part of another string.
    APPEND = "nagare_append"(Int, Int, Int, Int, Int, Int) -> Int, Writes, None;
    /// `(worker, string, value)`.
    APPEND_INTEGER = "nagare_append_integer"(Int, Int, Int, Int) -> Int, Writes, None;
    APPEND_BOOLEAN = "nagare_append_boolean"(Int, Int, Int, Int) -> Int, Writes, None;
    APPEND_CHAR = "nagare_append_char"(Int, Int, Int, Int) -> Int, Writes, None;
    APPEND_REAL = "nagare_append_real"(Int, Int, Real, Int) -> Int, Writes, None;
    /// `(worker, string, real, decimals)`.
    APPEND_FIXED = "nagare_append_fixed"(Int, Int, Real, Int, Int) -> Int, Writes, None;
    /// `(worker, variable, string)` stores the number that the string spells.
    PARSE_INTEGER = "nagare_parse_integer"(Int, Int, Int, Int) -> Int, Writes, None;
    PARSE_REAL = "nagare_parse_real"(Int, Int, Int, Int) -> Int, Writes, None;

    /// `(string, string)`: -1, 0 or 1.
    COMPARE_STRINGS = "nagare_compare_strings"(Int, Int) -> Int, Reads, None;
    /// `(part, string, from)`.
    POSITION = "nagare_position"(Int, Int, Int) -> Int, Reads, None;
    /// `(string)`.
    IS_UTF8 = "nagare_is_utf8"(Int) -> Int, Reads, None;
    /// `(string, position)`: the character that starts there, in valid UTF-8.
    CHAR_AT = "nagare_char_at"(Int, Int) -> Int, Reads, None;

    TAN = "nagare_tan"(Real) -> Real, Pure, None;
    ATAN = "nagare_atan"(Real) -> Real, Pure, None;
    ATAN2 = "nagare_atan2"(Real, Real) -> Real, Pure, None;
    POW = "nagare_pow"(Real, Real) -> Real, Pure, None;
    SIN = "nagare_sin"(Real) -> Real, Pure, None;
    COS = "nagare_cos"(Real) -> Real, Pure, None;
    EXP = "nagare_exp"(Real) -> Real, Pure, None;
    LN = "nagare_ln"(Real) -> Real, Pure, None;
}
