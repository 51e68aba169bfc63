#pragma once

struct call;

/* The HELP of any container, made from the syntax and the summaries of its subcommands. */
void command_help(struct call *call);
