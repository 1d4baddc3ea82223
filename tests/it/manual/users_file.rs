//! The users file in docs/users.md, with a whole hash in place of the shortened one.

use super::page;
use crate::harness::{Folder, PASSWORD, claims, sha256_hash};

#[tokio::test]
async fn the_user_of_the_example_signs_in() {
    let page = page("users.md");
    let example = page.split("```yaml users\n").nth(1).unwrap().split("```").next().unwrap();
    let shortened = example.split_whitespace().find(|word| word.ends_with('…')).unwrap();
    let folder = Folder::with("users: {staticUsersFile: users.yml}");
    folder.write("users.yml", example.replace(shortened, &sha256_hash(PASSWORD)));
    let ann = claims(&folder.start().await.login_token("ann").await);
    assert_eq!([&ann["uid"], &ann["displayName"], &ann["department"]], ["7", "Ann", "sales"]);
}
