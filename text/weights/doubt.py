"""The weights of the warnings about doubt."""

ACT = {"claim_limit_assumed"}
CHECK = {"doubt_left_out"}

JOINED = {
    "claim_limit_assumed": "No limit is known for {units}, whose tails may be heavy, so their capital "
    "depends on an assumed one. Set `claim_limit` to the most that one claim can cost.",
}
