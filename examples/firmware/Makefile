# Regenerates a filter's C whenever its spec changes, then builds the program that uses it.
TAPWRIGHT ?= tapwright

firmware: main.c generated/acceleration.c generated/acceleration.h
	$(CC) -std=c99 -O2 -Wall -Wextra -Igenerated $(filter %.c,$^) -o $@

# A pattern rule with two targets runs once to make both.
generated/%.c generated/%.h: ../%.toml
	$(TAPWRIGHT) build $< -o generated
