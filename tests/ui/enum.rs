//! A monitor is a struct.

use cortado::implicit_monitor;

#[implicit_monitor]
pub enum Light {
    Red,
    Green,
}

fn main() {
    let _lights = [Light::Red, Light::Green];
}
