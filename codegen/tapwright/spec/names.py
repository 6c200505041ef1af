"""Which names can head a C file, a Verilog module and a folder of files."""

import re

from tapwright.base.errors import InputError, warn

_LONGEST = 64

_C_KEYWORDS = """
    alignas alignof asm auto bool break case char const constexpr continue default do double else
    enum extern false float for goto if inline int long nullptr register restrict return short
    signed sizeof static static_assert struct switch thread_local true typedef typeof
    typeof_unqual union unsigned void volatile while
"""
_VERILOG_KEYWORDS = """
    always and assign automatic begin buf bufif0 bufif1 case casex casez cell cmos config deassign
    default defparam design disable edge else end endcase endconfig endfunction endgenerate
    endmodule endprimitive endspecify endtable endtask event for force forever fork function
    generate genvar highz0 highz1 if ifnone incdir include initial inout input instance integer
    join large liblist library localparam macromodule medium module nand negedge nmos nor
    noshowcancelled not notif0 notif1 or output parameter pmos posedge primitive pull0 pull1
    pulldown pullup pulsestyle_ondetect pulsestyle_onevent rcmos real realtime reg release repeat
    rnmos rpmos rtran rtranif0 rtranif1 scalared showcancelled signed small specify specparam
    strong0 strong1 supply0 supply1 table task time tran tranif0 tranif1 tri tri0 tri1 triand
    trior trireg unsigned use uwire vectored wait wand weak0 weak1 while wire wor xnor xor
"""
# Many tools read a .v file as SystemVerilog.
_SYSTEMVERILOG_KEYWORDS = """
    accept_on alias always_comb always_ff always_latch assert assume before bind bins binsof bit
    byte chandle checker class clocking constraint context cover covergroup coverpoint cross dist
    endchecker endclass endclocking endgroup endinterface endpackage endprogram endproperty
    endsequence eventually expect export extends final first_match foreach forkjoin global iff
    ignore_bins illegal_bins implements implies import inside interconnect interface intersect
    join_any join_none let local logic longint mailbox matches modport nettype new nexttime null
    package packed priority process program property protected pure rand randc randcase
    randsequence ref reject_on restrict s_always s_eventually s_nexttime s_until s_until_with
    semaphore sequence shortint shortreal soft solve std string strong super sync_accept_on
    sync_reject_on tagged this throughout timeprecision timeunit type unique unique0 until
    until_with untyped var virtual wait_order weak wildcard with within wreal
"""
_PORTS = """
    clk rst s_axis_tdata s_axis_tvalid s_axis_tready m_axis_tdata m_axis_tvalid m_axis_tready
    adapt weight weight_index
"""
_TAKEN = {
    "a C keyword": _C_KEYWORDS,
    "a Verilog keyword": _VERILOG_KEYWORDS,
    "a SystemVerilog keyword": _SYSTEMVERILOG_KEYWORDS,
    "a port of the Verilog module": _PORTS,
    "a standard header that NAME.h would hide": "stddef stdint stdio stdlib limits",
}
# C's own, and those that its libraries include from within them.
_STANDARD_HEADERS = """
    assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal stdalign
    stdarg stdatomic stdbit stdbool stdckdint stddef stdint stdio stdlib stdnoreturn string tgmath
    threads time uchar wchar wctype
    alloca endian fcntl features malloc memory newlib pthread sched strings unistd
"""
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com[0-9]|lpt[0-9]")


def check_name(name: str) -> str:
    """The name, if it is safe in every generated file. No other text of the user's goes there."""
    if not re.fullmatch(rf"[A-Za-z][A-Za-z0-9_]{{0,{_LONGEST - 1}}}", name):
        letters = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
        suggestion = (letters if letters[:1].isalpha() else f"filter_{letters or 1}")[:_LONGEST]
        raise InputError(
            f"name: expected a letter, then letters, digits or underscores, {_LONGEST} at most; "
            f'got {name[: 2 * _LONGEST]!r}, try "{suggestion}"'
        )
    for what, words in _TAKEN.items():
        if name in words.split():
            raise InputError(f'name: "{name}" is {what}; try "{name}_filter"')
    return name


def warn_of_name(name: str) -> None:
    """Warn of a name that builds here, but makes trouble in some projects."""
    lower, remedy = name.lower(), f'try "{name}_filter"'
    if lower in _STANDARD_HEADERS.split():
        where = "" if name == lower else " on Windows and macOS, which ignore case"
        warn(
            f"name: with its folder on the include path, {name}.h hides the standard header "
            f"<{lower}.h>{where}; {remedy}"
        )
    if _WINDOWS_DEVICE.fullmatch(lower):
        warn(
            f'name: "{name}" is reserved on Windows for a device, so {name}.c cannot be written '
            f"or checked out there; {remedy}"
        )
