"""The small behavioural FIR of `plain_verilog` in VHDL, for tests that break it in a known way."""

TEXT = """
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity dut is
    port (
        clk, rst, s_axis_tvalid, m_axis_tready : in std_logic;
        s_axis_tdata : in std_logic_vector(15 downto 0);
        s_axis_tready, m_axis_tvalid : out std_logic;
        m_axis_tdata : out std_logic_vector(23 downto 0)
    );
end entity;

architecture plain of dut is
    signal x0, x1, x2 : signed(11 downto 0);
    signal y : signed(17 downto 0);
    signal loaded : std_logic;
    signal shown : std_logic;
    signal advance : std_logic;
begin
    advance <= m_axis_tready or not m_axis_tvalid;
    s_axis_tready <= advance and not rst;
    m_axis_tvalid <= shown and not rst;
    m_axis_tdata <= std_logic_vector(resize(y, 24));
    process (clk) begin
        if rising_edge(clk) then
            if advance then
                if s_axis_tvalid then
                    x0 <= signed(s_axis_tdata(11 downto 0));
                    x1 <= x0;
                    x2 <= x1;
                end if;
                loaded <= s_axis_tvalid;
                y <= resize(3 * x0 - 5 * x1 + 7 * x2, 18);
                shown <= loaded;
            end if;
            if rst then
                x0 <= (others => '0');
                x1 <= (others => '0');
                loaded <= '0';
                shown <= '0';
            end if;
        end if;
    end process;
end architecture;
"""


def plain_vhdl(*replacements):
    text = TEXT
    for old, new in replacements:
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return text
