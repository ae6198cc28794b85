//! The standards' limits, each with its clause and how far it is confirmed.
//!
//! Each is a map for `check`, on the attenuation of a product: the carrier over it, in dB.

export const EN300086 = #{
    "general": #{ min: 40.dB, clause: "ETSI EN 300 086 V2.1.2, clause 7.7", status: "second_hand" },
    "shared": #{
        min: 70.dB,
        clause: "ETSI EN 300 086 V2.1.2, clause 7.7, shared sites",
        status: "second_hand",
    },
};

export const TIA603 = #{
    min: 40.dB,
    clause: "TIA-603, clause 3.2.10, base stations",
    status: "unconfirmed",
};

// The first is for an interferer one channel bandwidth from the carrier, the second for two.
export const TS36101 = [
    #{ min: 29.dB, clause: "3GPP TS 36.101 Release 18, clause 6.7.1", status: "confirmed" },
    #{ min: 35.dB, clause: "3GPP TS 36.101 Release 18, clause 6.7.1", status: "confirmed" },
];

export const TS38101 = [
    #{ min: 29.dB, clause: "3GPP TS 38.101-1, clause 6.5.4", status: "unconfirmed" },
    #{ min: 35.dB, clause: "3GPP TS 38.101-1, clause 6.5.4", status: "unconfirmed" },
];

/// The user's own limit if there is one, and else the `standard` one. Either may be `()`.
/// Example: check("attenuation", 50.dB, limits::choose((), limits::TIA603));
fn choose(own, standard) {
    if own == () { standard } else { #{ min: own, status: "user" } }
}
