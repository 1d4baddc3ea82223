//! A fuzz target for password hashes.

use super::{Hash, MAX_PASSWORD_BYTES, scheme::MAX_WORK};
use crate::fuzz::Target;

/// What is accepted is within the limit of work, can be checked, and is the same once it has been stored.
pub const HASHES: Target = Target { name: "hashes", check: hash, seeds: SAMPLES };

/// Hashes of `pässword`, made with htpasswd, `openssl passwd`, libxcrypt, passlib and Python's hashlib.
pub(super) const SAMPLES: &[&[u8]] = &[
    b"$apr1$/GsA4sFo$C8BhRTPRIbDZsE1z3afGk.",
    b"$apr1$ab$fGW6NJ7kMZj/0UCz7DMr/.",
    b"$1$b2bLhKcL$02nwYwfQZql/U8I9Gm6Ww.",
    b"{SHA}I7dElEdfX4dJgLdnbVEeI9iG2mQ=",
    b"{SSHA}tWjz9HtXadR2+ISPhP1u/4ZVWqsVImRs",
    b"{SSHA256}CTUdTzoeCZQbd+JcUFMpOfNZtPf65IMJ5lc5Td7NcA0f4xxDSKm19g==",
    b"{SSHA512}+TiE7y+KKfVZIf8KbNsp29hw6AlWshHrAsyWFWcsiRKTdnBtW7uEzGMHbihBJCy1zAyWhT8HkkYsabGEyHQYaA5B6H2PcY6x",
    b"$5$TCD9J9OEt7CeflrS$YeEO9hC1skHR/RaIk1iuTusWpf.w/il.C2q7cEjhIQ3",
    b"$6$rounds=1000$SKSctTfh6YhGz1kH$/sloQkx8Kxzb6rGiHlxEOvJigWEr1CEx0N1Trbdd9/PqRjQalQbgFl2q43R8RZIb8jFAowDY1l6NkrT83OaVJ0",
    b"{CRYPT}$6$a+b$uOIuNTzXyr2EExLQM1H4Vy3GqZ7M04MxAuGwp3DOx02CmN3ZhQmQUGbnC6/I.0thfl.nmAU4Tu2sxiUKnoXB0.",
    b"$y$j75$abcdefgh$Lbzf4wnUUxk0NqqqU7jPVuNNFoHuI2oej3gjRRzgJ07",
    b"$2y$04$LqevOPAwc7M2kblSBpvMN.T98pQNKk9IkqmZFdNzrDffytahSDXU.",
    b"$bcrypt-sha256$v=2,t=2b,r=4$KRDWIyI1qSAmZHNe0G2JS.$sQ6SW2hY6UK.OSIpc/PlIsv2o5fm1g6",
    b"$scrypt$ln=4,r=8,p=1$ZOydc671fu8dA8A4J+S8dw$G1G/FE/5JM47IE1VBNYWSF6jBmGm8PED/XymK3SHQiU",
    b"$pbkdf2$9$jzEGQIjRem9N6X1vzXnP2Q$75uXhdS.KLc.fq8J5SSXnYcnClQ",
    b"$pbkdf2-sha224$9$c2FsdD4.Pj8$KoJSbGZGpjBt3UqOi9.u57oFNDrdfw/le6Hk4A",
    b"$pbkdf2-sha256$9$ZsxZi5GS8j6H0DrnXIvxPg$ZP9iZ6AwiJHKIHVvNY9Z2oLrlRof2Z1e1rOr9Im6u2E",
    b"$pbkdf2-sha384$9$c2FsdD4.Pj8$z4JxC5ea.BSU4ag9kZTSVzApOwswFufdK8pqufeu5Fw/4JAweIXBWn2k8LibuoPD",
    b"$pbkdf2-sha512$9$M6aUktIag9Ca07p3jrH2/g$LfaID5/R3FSbxhHzlz263KMGEbSgy3wrDP01jDOZFtM1zkbMDMpcVFjtGl3dS4Nj6Wg4yz8LZgIg0C6K0J8lnw",
    b"{PBKDF2-SHA256}9$em.NkTIGoBTiHOOcU6oVgg$qDXUL9jRtuHcHq1vqjHF1.OvAQ6sselW2czy534YdXM",
    b"$argon2d$v=19$m=64,t=1,p=4$9773fo8Rwjg$vbY+UAENtGW5guqdMS9IuFffVZmLqVkUoHU1D+CqdVt5Nep0w3QY0ymu/8Dle5wyVzLFuP8onbl/QqC09h6YZogAjZoyOQNi",
    b"{CRYPT}$argon2id$v=19$m=64,t=1,p=2,k=16$Vcp5j9F6793bO8fY27sXIg$lTqsxG3Nd1B1g/igehUmzg",
];

/// Checking costlier hashes would leave the fuzzer no time to search.
const CHEAP_WORK: u64 = 2000;

fn hash(input: &[u8]) {
    let Some(hash) = str::from_utf8(input).ok().and_then(|text| text.parse::<Hash>().ok()) else { return };
    assert!(hash.work(0) <= MAX_WORK && hash.work(MAX_PASSWORD_BYTES) <= MAX_WORK);
    assert_eq!(hash.as_str().parse().as_ref(), Ok(&hash));
    if hash.work(0) <= CHEAP_WORK {
        assert_eq!(hash.matches("another password", &[]), Some(false));
    }
}
